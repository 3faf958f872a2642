//! The command's output. The library has already escaped the text of an [`Entry`].

use serde_json::json;
use std::time::{Duration, SystemTime};
use webhook_inbox::{Entry, Status};

pub(crate) fn status(status: &Status) -> String {
    let oldest = status.oldest_waiting.map(|age| {
        let age = humantime::format_duration(Duration::from_secs(age.as_secs()));
        format!(", the oldest for {age}")
    });
    let mut rows = vec![
        [
            "waiting".into(),
            format!("{}{}", status.waiting, oldest.unwrap_or_default()),
        ],
        ["running".into(), status.running.to_string()],
        ["done".into(), status.done.to_string()],
        ["ignored".into(), status.ignored.to_string()],
        ["failed".into(), status.failed.to_string()],
        ["workers".into(), status.workers.len().to_string()],
    ];
    rows.extend(status.workers.iter().map(|worker| {
        let (name, running, since) = (&worker.name, worker.running, time(worker.started_at));
        [
            format!("  {}", worker.id),
            format!("{name}, since {since}, running {running}"),
        ]
    }));
    columns(&rows)
}

pub(crate) fn status_as_json(status: &Status) -> String {
    let workers = status.workers.iter().map(|worker| {
        json!({
            "id": worker.id,
            "name": worker.name,
            "started_at": time(worker.started_at),
            "running": worker.running,
        })
    });
    let object = json!({
        "waiting": status.waiting,
        "running": status.running,
        "done": status.done,
        "ignored": status.ignored,
        "failed": status.failed,
        "oldest_waiting_seconds": status.oldest_waiting.map(|age| age.as_secs_f64()),
        "workers": Vec::from_iter(workers),
    });
    json_line(&object.to_string())
}

const HEADINGS: [&str; 9] = [
    "ID",
    "STATE",
    "RECEIVED",
    "EVENT",
    "DELIVERY ID",
    "KEY",
    "ATTEMPTS",
    "NEXT ATTEMPT",
    "LAST ERROR",
];

fn cells(entry: &Entry) -> [String; 9] {
    let or_dash = |text: &Option<String>| text.as_deref().unwrap_or("-").to_owned();
    [
        entry.id.to_string(),
        entry.state.to_string(),
        time(entry.received_at),
        or_dash(&entry.event),
        or_dash(&entry.delivery_id),
        or_dash(&entry.key),
        entry.attempts.to_string(),
        or_dash(&entry.next_attempt_at.map(time)),
        or_dash(&entry.error),
    ]
}

pub(crate) fn table(entries: &[Entry]) -> String {
    let mut rows = vec![HEADINGS.map(String::from)];
    rows.extend(entries.iter().map(cells));
    columns(&rows)
}

pub(crate) fn entry(entry: &Entry) -> String {
    let fields = HEADINGS.into_iter().zip(cells(entry));
    columns(&Vec::from_iter(
        fields.map(|(name, value)| [name.to_lowercase(), value]),
    ))
}

pub(crate) fn entry_as_json(entry: &Entry) -> String {
    let object = json!({
        "id": entry.id,
        "state": entry.state.to_string(),
        "scheme": entry.scheme,
        "event": entry.event,
        "delivery_id": entry.delivery_id,
        "key": entry.key,
        "size": entry.size,
        "received_at": time(entry.received_at),
        "attempts": entry.attempts,
        "next_attempt_at": entry.next_attempt_at.map(time),
        "error": entry.error,
    });
    json_line(&object.to_string())
}

/// The same JSON in printable ASCII. serde_json leaves in characters that a terminal obeys.
pub(crate) fn json_line(json: &str) -> String {
    let mut line = String::with_capacity(json.len() + 1);
    for c in json.chars() {
        if matches!(c, ' '..='~') {
            line.push(c);
        } else {
            let mut units = [0; 2];
            line.extend(
                c.encode_utf16(&mut units)
                    .iter()
                    .map(|unit| format!("\\u{unit:04x}")),
            );
        }
    }
    line + "\n"
}

fn time(time: SystemTime) -> String {
    humantime::format_rfc3339_seconds(time).to_string()
}

fn columns<const N: usize>(rows: &[[String; N]]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: [usize; N] = std::array::from_fn(|column| width(column).unwrap_or(0));
    let line = |row: &[String; N]| {
        let cells = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell:width$}  "));
        String::from_iter(cells).trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
