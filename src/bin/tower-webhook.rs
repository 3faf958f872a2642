//! The `tower-webhook` command.

fn main() -> std::process::ExitCode {
    tower_webhook::cli::main()
}
