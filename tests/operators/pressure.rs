//! What the operator sees when the budgets fill up, and when the disk cannot be used.

use crate::{support::*, *};
use futures_util::{StreamExt, future::join_all, stream};
use std::time::Duration;

const BLOCK: usize = 64 * KIB;

/// Room in memory for four blocks.
fn small() -> GithubSignature {
    GithubSignature::new(SECRET)
        .max_body_size(2 * BLOCK + 1)
        .memory_budget(4 * BLOCK + 2)
}

/// Sends requests that each hold two blocks until all have begun, and gives their verdicts.
fn overlapping(layer: &GithubSignature, secrets: &[&str]) -> Vec<String> {
    let body = pattern(2 * BLOCK + 1);
    let pause = |seconds| {
        stream::once(tokio::time::sleep(Duration::from_secs(seconds)))
            .flat_map(|()| stream::empty())
    };
    on_tokio(async {
        let requests = secrets.iter().zip(0..).map(|(secret, turn)| {
            let frames = pause(turn)
                .chain(frames(body.clone(), KIB))
                .chain(pause(20));
            let request = signed_by(secret, body.clone()).map(|_| streamed(frames));
            through(layer, request.with("x-github-delivery", turn.to_string()))
        });
        join_all(requests)
            .await
            .iter()
            .map(|response| response.verdict())
            .collect()
    })
}

/// The first two fill the memory and the third fills the disk. The last two then displace the first two.
fn overflow() {
    let layer = small()
        .disk_budget(2 * BLOCK)
        .spill_dir(std::env::temp_dir());
    let verdicts = overlapping(&layer, &[SECRET, "a guess", SECRET, SECRET, SECRET]);
    assert_eq!(verdicts, [UNAVAILABLE, MISMATCH, PASSED, PASSED, PASSED]);
}

#[test]
fn spills_sheds_and_the_bytes_held_are_logged_and_so_is_a_real_delivery_that_is_lost() {
    let mut lines = logged(overflow);
    lines.sort_by_key(|line| line.split_once("delivery_id").unwrap().1.to_owned());
    let held = "held_in_memory=262144 held_on_disk=131072";
    let shed = format!("size=131073 spilled=0 shed=true {held} cause=");
    for (line, (start, end)) in lines.iter().zip([
        (
            "ERROR tower_webhook: a real delivery was lost code=\"unavailable\"",
            format!("\"0\" {shed}\"the body was dropped"),
        ),
        (
            "WARN tower_webhook: webhook refused code=\"signature_mismatch\"",
            format!("\"1\" {shed}"),
        ),
        (
            "INFO",
            format!("\"2\" size=131073 spilled=131072 shed=false {held} secret_index"),
        ),
        ("INFO", "\"3\" size=131073 secret_index".into()),
    ]) {
        assert!(line.starts_with(start) && line.contains(&end), "{line}");
    }
    assert_eq!(lines.len(), 5);
}

#[test]
fn a_real_delivery_that_is_shed_during_a_rotation_is_logged_as_lost() {
    let keyring = Keyring::try_new([SECRET]).unwrap();
    let layer = GithubSignature::new(&keyring)
        .max_body_size(2 * BLOCK + 1)
        .memory_budget(0)
        .disk_budget(0);
    let body = pattern(2 * BLOCK + 1);
    let pause = stream::once(async { tokio::time::sleep(Duration::from_secs(2)).await })
        .flat_map(|()| stream::empty());
    let shed = signed_as(&body, streamed(frames(body.clone(), KIB).chain(pause)));
    let rotation = async {
        tokio::time::sleep(Duration::from_secs(1)).await;
        assert_verdict!(layer, signed_in_frames(&body, KIB), PASSED);
        keyring.replace(["a newer secret", SECRET]).unwrap();
    };
    let lines = logged(|| {
        drop(on_tokio(async {
            tokio::join!(through(&layer, shed), rotation)
        }))
    });
    assert!(lines[1].contains("a real delivery was lost"), "{lines:?}");
}

#[cfg(feature = "metrics")]
#[test]
fn spills_sheds_losses_and_the_bytes_held_are_measured() {
    let series = measured(overflow);
    for line in [
        "tower_webhook_lost_total scheme=github 1",
        "tower_webhook_sheds_total  2",
        "tower_webhook_spills_total  1",
    ] {
        assert!(series.contains(&line.into()), "{series:?}");
    }

    let layer = small().spill_dir(std::env::temp_dir());
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .start_paused(true)
        .build()
        .unwrap();
    let series = measured(|| {
        runtime.block_on(async {
            let stalls = [0; 4].map(|_| {
                let layer = layer.clone();
                tokio::spawn(async move { through(&layer, stalled(2 * BLOCK + 1)).await })
            });
            tokio::time::sleep(Duration::from_secs(1)).await;
            let extra = through(&layer, stalled(2 * BLOCK + 1));
            assert!(
                tokio::time::timeout(Duration::from_secs(1), extra)
                    .await
                    .is_err()
            );
            assert!(stalls.iter().all(|stall| !stall.is_finished()));
        })
    });
    assert_eq!(
        series[..2],
        [
            "tower_webhook_held_bytes place=disk 262144",
            "tower_webhook_held_bytes place=memory 262144"
        ]
    );
}

/// Checks that the oldest of four requests are shed, with one warning that names the cause.
#[cfg(target_os = "linux")]
fn assert_sheds_and_warns(layer: GithubSignature, cause: &str) {
    let lines = logged(|| {
        assert_eq!(
            overlapping(&layer, &[SECRET; 4]),
            [UNAVAILABLE, UNAVAILABLE, PASSED, PASSED]
        )
    });
    let warnings = Vec::from_iter(
        lines
            .iter()
            .filter(|line| line.contains("cannot be spilled")),
    );
    assert!(
        matches!(warnings[..], [line] if line.starts_with("WARN") && line.contains(cause)),
        "{lines:?}"
    );
}

/// Runs the calling test again, in a shell that first changes the process's surroundings. Returns
/// true in that second run.
#[cfg(target_os = "linux")]
fn is_in_process_after(setup: &str) -> bool {
    if std::env::var_os("IS_SET_UP").is_some() {
        return true;
    }
    let output = std::process::Command::new("sh")
        .args(["-c", &format!("{setup}; exec \"$0\" --exact \"$1\"")])
        .arg(std::env::current_exe().unwrap())
        .arg(std::thread::current().name().unwrap())
        .env("IS_SET_UP", "1")
        .output()
        .unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && text.contains(" 1 passed"),
        "{text}"
    );
    false
}

#[cfg(target_os = "linux")]
#[test]
fn a_folder_that_cannot_be_written_means_shedding_and_a_warning() {
    assert_sheds_and_warns(small().spill_dir("/proc"), "no file can be made in `/proc`");
}

#[cfg(target_os = "linux")]
#[test]
fn a_folder_in_memory_is_used_only_if_it_is_chosen() {
    if is_in_process_after("export TMPDIR=/dev/shm") {
        assert_sheds_and_warns(small(), "`/dev/shm` is kept in memory");
        assert_eq!(
            overlapping(&small().spill_dir("/dev/shm"), &[SECRET; 4]),
            [PASSED; 4]
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_default_folder_is_on_a_disk() {
    if is_in_process_after(concat!("export TMPDIR='", env!("CARGO_TARGET_TMPDIR"), "'")) {
        assert_eq!(overlapping(&small(), &[SECRET; 4]), [PASSED; 4]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn no_file_descriptors_means_shedding_and_a_warning() {
    if is_in_process_after("ulimit -n 32") {
        let layer = small().spill_dir(std::env::temp_dir());
        let _all = Vec::from_iter(std::iter::from_fn(|| std::fs::File::open("/dev/null").ok()));
        assert_sheds_and_warns(layer, "Too many open files");
    }
}

/// A full disk fails a write in mid-file too, and takes the same way from there.
#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_file_sizes_kills_nothing_and_means_shedding_in_memory() {
    // The limit is in units of 512 bytes, so two blocks fit.
    if is_in_process_after("ulimit -f 256") {
        let layer = small().spill_dir(std::env::temp_dir());
        let lines = logged(|| {
            let verdicts = overlapping(&layer, &[SECRET; 6]);
            assert_eq!(
                verdicts,
                [
                    UNAVAILABLE,
                    UNAVAILABLE,
                    PASSED,
                    UNAVAILABLE,
                    PASSED,
                    PASSED
                ]
            );
        });
        assert!(
            lines[0].contains("cannot be spilled")
                && lines[0].contains("over 131072 bytes; raise `ulimit -f`"),
            "{lines:?}"
        );
    }
}

#[test]
fn a_shed_upload_that_then_times_out_is_logged_as_shed() {
    let layer = small().disk_budget(0);
    let stalls = || join_all([0; 3].map(|_| through(&layer, stalled(2 * BLOCK + 1))));
    let lines = logged(|| drop(on_tokio(stalls())));
    let shed = Vec::from_iter(lines.iter().filter(|line| line.contains("shed=")));
    assert!(
        matches!(shed[..], [line] if line.contains("body_timeout") && line.contains("shed=true")),
        "{lines:?}"
    );
}

#[cfg(feature = "metrics")]
#[test]
fn a_request_counts_as_one_spill_and_gives_its_memory_back() {
    let layer = GithubSignature::new(SECRET)
        .memory_budget(BLOCK)
        .spill_dir(std::env::temp_dir());
    let series =
        measured(|| on_tokio(async { assert_verdict!(layer, stalled(6 * BLOCK), TIMEOUT) }));
    for line in [
        "tower_webhook_spills_total  1",
        "tower_webhook_held_bytes place=memory 0",
    ] {
        assert!(series.contains(&line.into()), "{series:?}");
    }
}
