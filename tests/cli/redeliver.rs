//! `redeliver`, against a stand-in for GitHub's API on this machine.

use super::{support::wire, *};
use axum::{
    Json, Router,
    extract::{Request, State},
    response::{IntoResponse, Response},
    routing,
};
use http::{Method, StatusCode};
use serde_json::{Value, json};
use std::{
    collections::VecDeque,
    net::SocketAddr,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::{Duration, Instant, SystemTime},
};
use tower_webhook::{Delivery, GithubSignature};

const TOKEN: &str = "ghp_StandInToken";
const REPO: [&str; 4] = ["--repo", "octo/hello", "--hook", "7"];
const TOKEN_VARIABLES: [&str; 4] = [
    "GH_ENTERPRISE_TOKEN",
    "GITHUB_ENTERPRISE_TOKEN",
    "GH_TOKEN",
    "GITHUB_TOKEN",
];
const HOUR: u64 = 3600;

/// Ids have 19 digits, and neighbours are the same number as a float.
const FIRST_ID: u64 = 3_800_000_000_000_000_001;

#[derive(Default)]
struct Hook {
    /// Oldest first.
    attempts: Vec<Value>,
    /// The method and target of each call, its `Authorization`, and when it came.
    calls: Vec<(String, String, Instant)>,
    /// The `X-GitHub-Api-Version` of each call.
    versions: Vec<Option<String>>,
    /// Answers to give in place of the usual ones, in order. `None` is the usual one.
    script: VecDeque<Option<Response>>,
    /// The GUIDs that were redelivered, in order.
    redelivered: Vec<String>,
    /// Where a redelivery is posted. With none, it counts as a success.
    receiver: Option<SocketAddr>,
}

/// GitHub's three endpoints for deliveries, as its OpenAPI description gives them.
#[derive(Clone)]
struct Github {
    hook: Arc<Mutex<Hook>>,
    url: String,
}

impl Github {
    async fn start() -> Self {
        let hook = Arc::default();
        let app = Router::new().fallback(answer).with_state(Arc::clone(&hook));
        let url = format!("http://{}", wire::serve(app).await);
        Self { hook, url }
    }

    fn hook(&self) -> std::sync::MutexGuard<'_, Hook> {
        self.hook.lock().unwrap()
    }

    /// Records attempts, oldest first: the GUID, its age in seconds, and the status.
    fn had(&self, attempts: &[(&str, u64, u16)]) {
        for &(guid, age, status) in attempts {
            self.hook().record(guid, age, status);
        }
    }

    fn answers(&self, script: impl IntoIterator<Item = Option<Response>>) {
        self.hook().script.extend(script);
    }

    fn calls(&self) -> Vec<String> {
        self.hook().calls.iter().map(|it| it.0.clone()).collect()
    }

    fn redeliver(&self, options: &[&str]) -> Run {
        self.run(&[("GH_TOKEN", TOKEN)], &[&REPO, options].concat())
    }

    /// Every run goes through here, so that none can reach the default API or use a real token.
    fn run(&self, variables: &[(&str, &str)], options: &[&str]) -> Run {
        let variables = [&TOKEN_VARIABLES.map(|name| (name, "")), variables].concat();
        let arguments = [&["redeliver", "--api-url", &self.url], options].concat();
        let run = run_with(&variables, None, &arguments, "");
        assert!(!format!("{run:?}").contains(TOKEN), "{run:?}");
        run
    }
}

impl Hook {
    /// A GUID that starts with `pr` is that of an opened pull request, and any other of a push.
    fn record(&mut self, guid: &str, age: u64, status: u16) {
        let time = SystemTime::now() - Duration::from_secs(age);
        let action = guid.starts_with("pr").then_some("opened");
        self.attempts.push(json!({
            "id": FIRST_ID + self.attempts.len() as u64,
            "guid": guid,
            "delivered_at": humantime::format_rfc3339_millis(time).to_string(),
            "redelivery": self.attempts.iter().any(|attempt| attempt["guid"] == guid),
            "duration": 0.03,
            "status": if status / 100 == 2 { "OK" } else { "failed to connect" },
            "status_code": status,
            "event": action.map_or("push", |_| "pull_request"),
            "action": action,
            "installation_id": null,
            "repository_id": 1,
        }));
    }

    fn page(&self, request: &Request) -> Response {
        let query = request.uri().query().unwrap();
        let end = match query.strip_prefix("per_page=100").unwrap() {
            "" => self.attempts.len(),
            rest => rest.strip_prefix("&cursor=v1,").unwrap().parse().unwrap(),
        };
        let start = end.saturating_sub(100);
        let host = request.headers()["host"].to_str().unwrap();
        let url = format!("http://{host}{}?per_page=100", request.uri().path());
        let mut link = format!("<{url}>; rel=\"prev\"");
        if start > 0 {
            link += &format!(", <{url}&cursor=v1,{start}>; rel=\"next\"");
        }
        let page: Vec<_> = self.attempts[start..end].iter().rev().collect();
        ([("link", link)], Json(page)).into_response()
    }
}

async fn answer(State(hook): State<Arc<Mutex<Hook>>>, request: Request) -> Response {
    let (guid, receiver) = {
        let mut hook = hook.lock().unwrap();
        let call = format!("{} {}", request.method(), request.uri());
        let token = request.headers()["authorization"].to_str().unwrap();
        hook.calls.push((call, token.into(), Instant::now()));
        let version = request.headers().get("x-github-api-version");
        hook.versions
            .push(version.map(|it| it.to_str().unwrap().into()));
        if let Some(Some(response)) = hook.script.pop_front() {
            return response;
        }
        if request.method() == Method::GET {
            return hook.page(&request);
        }
        assert_eq!(request.headers()["content-length"], "0");
        let path = request.uri().path().strip_suffix("/attempts").unwrap();
        let id: u64 = path.split_once("/deliveries/").unwrap().1.parse().unwrap();
        let guid = &hook.attempts[(id - FIRST_ID) as usize]["guid"];
        let guid = guid.as_str().unwrap().to_owned();
        hook.redelivered.push(guid.clone());
        (guid, hook.receiver)
    };
    let status = match receiver {
        Some(receiver) => deliver(receiver, &guid).await,
        None => 200,
    };
    hook.lock().unwrap().record(&guid, 0, status);
    (StatusCode::ACCEPTED, Json(json!({}))).into_response()
}

/// Posts a signed delivery. GitHub records a 502 where it gets no response.
async fn deliver(receiver: SocketAddr, guid: &str) -> u16 {
    let mut request = signed(json!({"after": guid}).to_string());
    *request.uri_mut() = format!("http://{receiver}/").parse().unwrap();
    let labels = [("x-github-event", "push"), ("x-github-delivery", guid)];
    request.headers_mut().extend(headers(&labels));
    let response = wire::client(false).request(request).await;
    response.map_or(502, |response| response.status().as_u16())
}

fn reply(status: u16, pairs: &[(&str, &str)], body: Value) -> Option<Response> {
    let status = StatusCode::from_u16(status).unwrap();
    Some((status, headers(pairs), Json(body)).into_response())
}

fn refusal(status: u16, pairs: &[(&str, &str)]) -> Option<Response> {
    let message = format!("No, Bearer {TOKEN}\n\x1b[2J");
    reply(status, pairs, json!({"message": message}))
}

#[track_caller]
fn assert_total(run: &Run, code: i32, total: &str) {
    let last = run.out.lines().last().unwrap_or_default();
    assert_eq!(
        (run.code, last),
        (code, &*format!("total: {total}")),
        "{run:?}"
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_receiver_that_was_down_gets_each_missed_delivery_once_and_in_order() {
    let handled = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&handled);
    let handler = async move |delivery: Delivery| {
        log.lock().unwrap().push(delivery.id().unwrap().to_owned());
    };
    let app = Router::new()
        .route("/", routing::post(handler))
        .layer(GithubSignature::new(SECRET));
    // While it is down, its port closes every connection. A freed port could go to another test.
    let is_up = Arc::new(AtomicBool::new(true));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let receiver = listener.local_addr().unwrap();
    let accepts = Arc::clone(&is_up);
    tokio::spawn(async move {
        loop {
            let socket = hyper_util::rt::TokioIo::new(listener.accept().await.unwrap().0);
            let service = hyper_util::service::TowerToHyperService::new(app.clone());
            if accepts.load(SeqCst) {
                let server = hyper::server::conn::http1::Builder::new();
                tokio::spawn(server.serve_connection(socket, service));
            }
        }
    });

    let github = Github::start().await;
    github.hook().receiver = Some(receiver);
    for (guid, up) in [("a", true), ("b", false), ("c", false), ("d", false)] {
        is_up.store(up, SeqCst);
        let status = deliver(receiver, guid).await;
        github.had(&[(guid, 60, status)]);
    }
    let three = "4 checked, 3 requested, 0 not requested, 0 left";
    assert_total(&github.redeliver(&[]), 0, three);
    assert_eq!(*handled.lock().unwrap(), ["a"]);

    is_up.store(true, SeqCst);
    let run = github.redeliver(&[]);
    assert_total(&run, 0, three);
    let line = "Z b push (attempt 2 got 502 \"failed to connect\"): requested\n";
    assert!(run.out.contains(line), "{run:?}");
    assert_total(&github.redeliver(&[]), 0, &three.replace('3', "0"));
    assert_eq!(*handled.lock().unwrap(), ["a", "b", "c", "d"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn only_a_delivery_that_began_in_the_window_and_never_got_a_2xx_is_requested() {
    // The runs overlap, because each one waits between its requests.
    let mut runs = tokio::task::JoinSet::new();
    for (options, expected) in [
        (&[][..], &["redirect", "twice", "pr", "timeout"][..]),
        (&["--since", "2h"], &["pr", "timeout"]),
        (
            &["--since", "2days", "--event", "push"],
            &["old", "redirect", "twice", "timeout"],
        ),
        (&["--event", "pull_request"], &["pr"]),
        (&["--event", "issues,pull_request.opened"], &["pr"]),
        (&["--event", "pull_request.closed"], &[]),
        (&["--max-attempts", "2"], &["redirect", "pr", "timeout"]),
        (
            &["--max-attempts", "6", "--since", "90m"],
            &["pr", "five", "timeout"],
        ),
        (&["--id", "FINE", "--id", "five"], &["fine", "five"]),
        (&["--id", "old"], &["old"]),
        (&["--dry-run"], &[]),
    ] {
        let github = Github::start().await;
        github.had(&[
            ("fine", 50 * HOUR, 200),
            ("old", 25 * HOUR, 500),
            ("redirect", 23 * HOUR, 302),
            ("twice", 5 * HOUR, 500),
            ("cured", 4 * HOUR, 500),
            ("spoiled", 3 * HOUR, 202),
            ("pr", HOUR, 403),
        ]);
        github.had(&[("five", 1800, 500); 5]);
        github.had(&[
            ("timeout", 900, 0),
            ("cured", 60, 204),
            ("spoiled", 60, 500),
            ("old", 60, 500),
            ("fine", 60, 500),
            ("twice", 60, 500),
        ]);
        runs.spawn_blocking(move || {
            let run = github.redeliver(options);
            assert_eq!(run.code, 0, "{run:?}");
            assert_eq!(github.hook().redelivered, expected, "{options:?}");
            if options == ["--dry-run"] {
                assert_total(
                    &run,
                    0,
                    "9 checked, 4 would be requested, 0 not requested, 2 left",
                );
                assert_eq!(run.out.lines().count(), 7);
                assert!(run.out.contains("\"): left, because of --max-attempts"));
            }
        });
    }
    runs.join_all().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_delivery_that_still_fails_is_named_after_its_first_attempt_has_left_the_window() {
    let github = Github::start().await;
    github.had(&[("unlisted", 30 * HOUR, 500)]);
    github.had(&[("ancient", 26 * HOUR, 500); 100]);
    github.had(&[("fine", 25 * HOUR, 200), ("listed", 25 * HOUR, 500)]);
    github.had(&["unlisted", "fine", "listed"].map(|guid| (guid, 60, 500)));
    let run = github.redeliver(&[]);
    assert_total(&run, 0, "3 checked, 0 requested, 0 not requested, 2 left");
    for (line, guid) in run.out.lines().zip([" listed ", " unlisted "]) {
        assert!(line.contains(guid) && line.contains("pass --id"), "{run:?}");
    }
    assert_eq!(github.calls().len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_action_may_have_capitals_and_any_other_character() {
    let github = Github::start().await;
    let actions = ["Deploy-Now", "Déployer v1.2", "build, Test", " padded "];
    for (guid, action) in ["a", "b", "c", "d"].into_iter().zip(actions) {
        github.had(&[(guid, 60, 500)]);
        let mut hook = github.hook();
        let attempt = hook.attempts.last_mut().unwrap();
        (attempt["event"], attempt["action"]) = ("repository_dispatch".into(), action.into());
    }
    for action in actions {
        for before in ["", "push, "] {
            let event = format!("{before}repository_dispatch.{action}");
            let run = github.redeliver(&["--dry-run", "--event", &event]);
            assert_total(
                &run,
                0,
                "1 checked, 1 would be requested, 0 not requested, 0 left",
            );
            assert!(run.out.contains(action), "{run:?}");
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn posts_are_a_second_apart_and_progress_is_shown() {
    let github = Github::start().await;
    github.had(&[("a", 60, 500), ("b", 60, 500), ("c", 60, 500)]);
    github.answers([None, refusal(422, &[])]);
    let run = github.redeliver(&[]);
    assert_eq!(run.err, "progress: 0 of 3 requests done, about 3s to go\n");
    let times: Vec<_> = github.hook().calls.iter().map(|call| call.2).collect();
    assert!((times[2] - times[1]).as_secs() >= 1 && (times[3] - times[2]).as_secs() >= 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn refused_credentials_end_the_requests_and_each_delivery_is_still_named() {
    for status in [401, 403] {
        let github = Github::start().await;
        github.had(&[("a", 60, 500), ("b", 60, 500), ("c", 60, 500)]);
        github.answers([None, refusal(status, &[("x-ratelimit-remaining", "9")])]);
        let run = github.redeliver(&[]);
        assert_total(&run, 1, "3 checked, 0 requested, 3 not requested, 0 left");
        assert_eq!(run.out.matches("not requested: stopped").count(), 2);
        assert_eq!(github.calls().len(), 2);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_refused_api_version_is_dropped_with_one_warning() {
    let unknown = json!({"message": "Bad Request", "errors": "Not a supported version"});
    for refused in [refusal(410, &[]), reply(400, &[], unknown)] {
        let github = Github::start().await;
        github.had(&[("a", 60, 500)]);
        github.answers([refused]);
        let run = github.redeliver(&[]);
        assert_total(&run, 0, "1 checked, 1 requested, 0 not requested, 0 left");
        assert_eq!(
            run.err.matches("warning: the API refuses version").count(),
            1
        );
        assert_eq!(
            github.hook().versions,
            [Some("2022-11-28".into()), None, None]
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_renamed_repository_is_remembered_and_a_temporary_redirect_is_not() {
    let (old, new) = ("/repos/octo/hello/hooks/7", "/repositories/1/hooks/7");
    let (list, post) = ("?per_page=100".to_owned(), format!("/{FIRST_ID}/attempts"));
    for (calls_before, status, hook, rest, remembered) in [
        (0, 301, new, &list, new),
        (1, 307, new, &post, new),
        (0, 302, "/elsewhere", &list, old),
    ] {
        let github = Github::start().await;
        github.had(&[("a", 60, 500), ("b", 60, 500)]);
        let location = format!("{}{hook}/deliveries{rest}", github.url);
        github.answers((0..calls_before).map(|_| None));
        github.answers([refusal(status, &[("location", &location)])]);
        assert_eq!(github.redeliver(&[]).code, 0);
        let last = format!("POST {remembered}/deliveries/{}/attempts", FIRST_ID + 1);
        assert_eq!(github.calls()[3..], [last]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn pages_are_read_as_far_as_the_window_or_the_named_delivery() {
    let github = Github::start().await;
    github.had(&[("ancient", 48 * HOUR, 500); 300]);
    github.had(&[("missed", HOUR, 500), ("cured", HOUR, 500)]);
    github.had(&[("noise", 60, 200); 200]);
    github.had(&[("cured", 30, 200), ("new", 30, 200)]);
    for (options, code, calls) in [
        (&[][..], 0, 3 + 1),
        (&["--id", "new"], 0, 1 + 1),
        (&["--id", "unknown"], 1, 6),
    ] {
        github.hook().calls.clear();
        let run = github.redeliver(options);
        assert_eq!((run.code, github.calls().len()), (code, calls), "{run:?}");
        assert_eq!(run.out.contains("unknown: not found"), code == 1);
    }
    assert_eq!(github.hook().redelivered, ["missed", "new"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_organizations_hook_on_enterprise_server_takes_the_first_variable_that_is_set() {
    let mut github = Github::start().await;
    github.url += "/api/v3/";
    // A proxy would see a token that is sent in plain HTTP.
    let proxy = Github::start().await;
    let token = format!("{TOKEN}\r\n");
    for (first, name) in TOKEN_VARIABLES.into_iter().enumerate() {
        github.had(&[(name, 60, 500)]);
        let mut variables = vec![(name, &*token)];
        variables.extend(
            TOKEN_VARIABLES[first + 1..]
                .iter()
                .map(|&later| (later, "other")),
        );
        let proxied = [("ALL_PROXY", &*proxy.url), ("NO_PROXY", "")];
        let run = github.run(
            &[&variables[..], &proxied].concat(),
            &["--org", "octo", "--hook", "7"],
        );
        assert_eq!(run.code, 0, "{run:?}");
    }
    let path = "/api/v3/orgs/octo/hooks/7/deliveries";
    assert_eq!(
        github.calls()[..2],
        [
            format!("GET {path}?per_page=100"),
            format!("POST {path}/3800000000000000001/attempts")
        ]
    );
    let bearer = format!("Bearer {TOKEN}");
    assert!(github.hook().calls.iter().all(|call| call.1 == bearer));
    assert!(proxy.calls().is_empty());
}

#[tokio::test(flavor = "multi_thread")]
async fn an_app_signs_a_short_lived_token_with_its_key_in_any_layout() {
    use jsonwebtoken::{Algorithm::RS256, DecodingKey, Validation};
    let pkcs8 = openssl("genpkey -algorithm RSA", "");
    // GitHub gives out PKCS #1.
    let pem = openssl("pkey -traditional", &pkcs8);
    let public = openssl("rsa -RSAPublicKey_out", &pem);
    let github = Github::start().await;
    let with_key = |key: &str| github.run(&[], &["--app", "Iv1.abc", "--private-key", key]);
    for key in [
        pem.clone().into_bytes(),
        pkcs8.into(),
        utf16(&pem.replace('\n', "\r\n")),
        format!("KEY=\"{}\"", pem.replace('\n', r"\r\n")).into(),
        pem.replace('\n', r"\n").into(),
        pem.replace('\n', "\n\n").into(),
        pem.replace('\n', " ").into(),
        pem.replace('\n', "").into(),
    ] {
        let run = with_key(path(&file(key)));
        assert_eq!(run.code, 0, "{run:?}");
        let (call, bearer, _) = github.hook().calls.pop().unwrap();
        assert_eq!(call, "GET /app/hook/deliveries?per_page=100");
        let key = DecodingKey::from_rsa_pem(public.as_bytes()).unwrap();
        let token = bearer.strip_prefix("Bearer ").unwrap();
        let claims: Value = jsonwebtoken::decode(token, &key, &Validation::new(RS256))
            .unwrap()
            .claims;
        let [issued, expires] = ["iat", "exp"].map(|name| claims[name].as_u64().unwrap());
        assert!(claims["iss"] == "Iv1.abc" && expires - issued <= 600);
        assert!(issued < jsonwebtoken::get_current_timestamp());
    }
    for (run, cause) in [
        (with_key(path(&file(&public))), "not an RSA private key"),
        (with_key(path(&file(&pem[..900]))), "not an RSA private key"),
        (with_key(&pem), "not the key itself"),
    ] {
        assert!(run.code == 2 && run.err.contains(cause), "{run:?}");
        assert!(!run.err.contains(&pem[40..60]));
    }
    github.answers([reply(401, &[], json!({}))]);
    let run = with_key(path(&file(&pem)));
    assert!(run.code == 1 && run.err.contains("current keys"), "{run:?}");
}

#[tokio::test(flavor = "multi_thread")]
async fn one_refusal_does_not_stop_the_rest() {
    let github = Github::start().await;
    github.had(&[
        ("a", 60, 500),
        ("b\n\x1b", 50, 500),
        ("c", 40, 500),
        ("d", 30, 500),
    ]);
    github.answers([
        None,
        refusal(422, &[]),
        refusal(404, &[]),
        refusal(500, &[]),
    ]);
    let run = github.redeliver(&[]);
    assert_total(&run, 1, "4 checked, 1 requested, 3 not requested, 0 left");
    assert_eq!(github.hook().redelivered, ["d"]);
    let lines: Vec<_> = run.out.lines().collect();
    assert!(lines[0].ends_with(r#"422 Unprocessable Entity, "No, Bearer ***\n\u{1b}[2J""#));
    assert!(
        lines[1].contains("\"Webhooks\" (read and write)"),
        "{run:?}"
    );
    assert!(lines.len() == 5 && !run.out.contains('\x1b'));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_list_that_cannot_be_read_exits_with_1_and_names_the_cause() {
    let github = Github::start().await;
    let org = ["--org", "octo", "--hook", "7"];
    let again = [("link", "</again>; rel=\"next\"")];
    let endless = || reply(200, &again, json!([]));
    let circle = (0..5).map(|_| refusal(301, &[("location", "/again")]));
    for (hook, script, cause) in [
        (
            REPO,
            vec![refusal(401, &[])],
            "repository permission \"Webhooks\"",
        ),
        (REPO, vec![refusal(404, &[])], "classic scope `repo`"),
        (org, vec![refusal(403, &[])], "`admin:org_hook`"),
        (REPO, vec![refusal(502, &[])], "502 Bad Gateway"),
        (REPO, vec![refusal(200, &[])], "not a list of deliveries"),
        (
            REPO,
            vec![reply(200, &[], json!([{"id": 1}]))],
            "not a list",
        ),
        (REPO, vec![endless(), endless()], "do not end"),
        (REPO, circle.collect(), "301 Moved"),
        (REPO, vec![refusal(410, &[]), refusal(410, &[])], "410 Gone"),
        (
            REPO,
            vec![reply(200, &[], json!(["x".repeat(MIB)]))],
            "over 1 MiB",
        ),
    ] {
        github.answers(script);
        let run = github.run(&[("GH_TOKEN", TOKEN)], &hook);
        assert!(run.code == 1 && run.err.contains(cause), "{run:?}");
        assert!(run.out.contains("the list is incomplete"), "{run:?}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_list_that_breaks_off_still_serves_the_deliveries_that_it_has_in_full() {
    let github = Github::start().await;
    github.had(&[("fine", HOUR, 200)]);
    github.had(&[("noise", 60, 200); 100]);
    github.had(&[("fine", 30, 500), ("missed", 30, 500)]);
    github.answers([None, refusal(500, &[])]);
    assert_eq!(github.redeliver(&[]).code, 1);
    assert_eq!(github.hook().redelivered, ["missed"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_token_never_goes_to_another_origin() {
    let (github, other) = (Github::start().await, Github::start().await);
    github.had(&[("a", 60, 500)]);
    let elsewhere = format!("{}/deliveries?per_page=100", other.url);
    let link = format!("<{elsewhere}>; rel=\"next\"");
    for script in [
        vec![reply(200, &[("link", &link)], json!([]))],
        vec![refusal(301, &[("location", &elsewhere)])],
        vec![refusal(302, &[("location", &elsewhere["http:".len()..])])],
        vec![None, refusal(307, &[("location", &elsewhere)])],
    ] {
        github.answers(script);
        let run = github.redeliver(&[]);
        assert!(
            run.code == 1 && format!("{run:?}").contains("outside --api-url"),
            "{run:?}"
        );
    }
    assert!(other.calls().is_empty());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_short_rate_limit_is_waited_out_and_a_long_one_ends_the_requests() {
    let github = Github::start().await;
    github.had(&[("a", 60, 500)]);
    let spent = |reset| [("x-ratelimit-remaining", "0"), ("x-ratelimit-reset", reset)];
    github.answers([
        refusal(403, &spent("1")),
        None,
        refusal(429, &[("retry-after", "2")]),
    ]);
    assert_eq!(github.redeliver(&[]).code, 0);
    let times: Vec<_> = github.hook().calls.drain(..).map(|call| call.2).collect();
    assert!((times[1] - times[0]).as_secs() >= 1 && (times[3] - times[2]).as_secs() >= 2);
    assert_eq!(github.hook().redelivered, ["a"]);

    github.had(&[("b", 60, 500), ("c", 60, 500)]);
    for (limit, total) in [
        (
            refusal(403, &[("retry-after", "301")]),
            "0 requested, 2 not",
        ),
        (
            reply(202, &spent("18446744073709551615"), json!({})),
            "1 requested, 1 not",
        ),
    ] {
        github.answers([None, limit]);
        let run = github.redeliver(&[]);
        assert_total(&run, 1, &format!("3 checked, {total} requested, 0 left"));
        assert!(run.out.contains("rate limit is reached; run this again in"));
        assert_eq!(github.hook().calls.drain(..).count(), 2);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_wrong_call_exits_with_2_before_any_request() {
    let github = Github::start().await;
    let with_url = format!("--org a --hook 1 --url {}", github.url);
    for (token, options, cause) in [
        ("", "--org a --hook 1", "`GH_TOKEN` or `GITHUB_TOKEN`"),
        ("a\nb", "--org a --hook 1", "a token and nothing else"),
        (TOKEN, "--hook 1", "--repo"),
        (TOKEN, "--repo a/b", "--hook"),
        (TOKEN, "--repo a/.. --hook 1", "an owner and a name"),
        (TOKEN, "--org a?b --hook 1", "a name alone"),
        (TOKEN, "--repo a/b --org a --hook 1", "cannot be used with"),
        (TOKEN, "--app 1", "--private-key"),
        (TOKEN, "--app 1 --private-key no-such-key", "cannot be read"),
        (TOKEN, "--org a --hook 1 --since 2", "unit"),
        (TOKEN, "--org a --hook 1 --max-attempts 0", "zero"),
        (TOKEN, "--org a --hook 1 --token t", "unexpected argument"),
        (TOKEN, "--org a --hook 1 --scheme gitea", "for GitHub alone"),
        (TOKEN, &with_url, "pass --api-url"),
    ] {
        let options: Vec<_> = options.split(' ').collect();
        let run = github.run(&[("GH_TOKEN", token)], &options);
        assert!(run.code == 2 && run.err.contains(cause), "{run:?}");
    }
    assert!(github.calls().is_empty());
}
