//! The HTTP server. Every path starts with the run's token, so the page's own relative links carry it.

use serde::Deserialize;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::{HeaderMap, Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use lazo_sdk::{Error, Result, Time, Value};

use crate::board::News;
use crate::board::SharedBoard;

macro_rules! assets {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../web/", $name)))),*] };
}

const ASSETS: [(&str, &str); 14] = assets!(
    "console.html",
    "subject.html",
    "style.css",
    "console.js",
    "subject.js",
    "feed.js",
    "dom.js",
    "plot.js",
    "signal-views.js",
    "event-views.js",
    "analysis-views.js",
    "controls.js",
    "health.js",
    "diagram.js"
);
const JSON: &str = "application/json";
const TEXT: &str = "text/plain; charset=utf-8";
const POLICY: &str = "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

struct Site {
    token: String,
    port: u16,
    about: String,
    board: SharedBoard,
    requests: Sender<Request>,
}

#[derive(serde::Serialize)]
struct Update {
    now: f64,
    status: Value,
    news: Vec<News>,
}

/// Starts the server on a thread that lasts as long as the process, and gives its address.
pub(crate) fn serve(port: u16, about: String, board: SharedBoard, requests: Sender<Request>) -> Result<String> {
    let failed = |error: &dyn std::fmt::Display| {
        Error::new(format!("the console cannot be served: {error}"))
            .help("give another `--console-port`, or `--no-console`")
    };
    let mut secret = [0; 16];
    getrandom::fill(&mut secret).map_err(|error| failed(&error))?;
    let token = format!("{:032x}", u128::from_le_bytes(secret));
    let start = || -> std::io::Result<u16> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
        listener.set_nonblocking(true)?;
        let port = listener.local_addr()?.port();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().max_blocking_threads(2).build()?;
        let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
        let site = Arc::new(Site { token: token.clone(), port, about, board, requests });
        let router = Router::new().fallback(handle).layer(DefaultBodyLimit::max(16 * 1024)).with_state(site);
        let serve = move || runtime.block_on(async { axum::serve(listener, router).await });
        std::thread::Builder::new().name("console".into()).spawn(serve).map(|_| port)
    };
    Ok(format!("http://127.0.0.1:{}/{token}/", start().map_err(|error| failed(&error))?))
}

async fn handle(State(site): State<Arc<Site>>, method: Method, uri: Uri, headers: HeaderMap, body: Bytes) -> Response {
    let (status, kind, text) = match site.admit(&uri, &headers) {
        Err(reason) => (StatusCode::FORBIDDEN, TEXT, reason.into()),
        Ok("action") if method == Method::POST => {
            let obeyed = tokio::task::spawn_blocking(move || site.forward(&body)).await;
            match obeyed.unwrap_or_else(|error| Err(Error::new(error.to_string()))) {
                Ok(()) => (StatusCode::OK, TEXT, String::new()),
                Err(error) => (StatusCode::BAD_REQUEST, TEXT, error.to_string()),
            }
        }
        Ok(path) => match site.page(path, uri.query().unwrap_or_default()).filter(|_| method == Method::GET) {
            Some((kind, text)) => (StatusCode::OK, kind, text),
            None => (StatusCode::NOT_FOUND, TEXT, "there is no such page".into()),
        },
    };
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::CACHE_CONTROL, "no-store"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (status, headers, text).into_response()
}

impl Site {
    /// The path after the token. Host keeps out a name that was pointed at loopback, and Origin another site's page.
    fn admit<'u>(&self, uri: &'u Uri, headers: &HeaderMap) -> std::result::Result<&'u str, &'static str> {
        let host = headers.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
        if !["127.0.0.1", "localhost"].iter().any(|name| host == format!("{name}:{}", self.port)) {
            return Err("the console answers only under the address that Lazo printed");
        }
        if headers.get(header::ORIGIN).is_some_and(|origin| *origin != format!("http://{host}")) {
            return Err("the console answers only its own page");
        }
        let (token, path) = uri.path().trim_start_matches('/').split_once('/').unwrap_or_default();
        // Every byte is compared, so the time taken says nothing about the token.
        let difference = token.bytes().zip(self.token.bytes()).fold(0, |difference, (a, b)| difference | (a ^ b));
        if token.len() != self.token.len() || difference != 0 {
            return Err("open the whole address that Lazo printed, with its token");
        }
        Ok(path)
    }

    fn page(&self, path: &str, query: &str) -> Option<(&'static str, String)> {
        let parameter = |name: &str| query.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
        match path {
            "about" => Some((JSON, self.about.clone())),
            "update" => {
                let since = Time::from_secs(parameter("since").and_then(|since| since.parse().ok()).unwrap_or(0.0));
                let is_listed = |stream: usize, list: &str| list.split(',').any(|listed| listed.parse() == Ok(stream));
                let board = self.board.lock();
                let news = board.since(since, |stream| parameter("streams").is_none_or(|list| is_listed(stream, list)));
                let update = Update { now: board.now.secs(), status: board.status.clone(), news };
                drop(board);
                Some((JSON, serde_json::to_string(&update).ok()?))
            }
            "analysis" => {
                let snapshots = self.board.lock().snapshots();
                let analyses = snapshots.iter().map(|snapshot| snapshot.as_ref().map(|snapshot| snapshot.analyse()));
                Some((JSON, analyses.collect::<Value>().to_string()))
            }
            _ => {
                let file = if path.is_empty() { "console.html" } else { path };
                let (name, text) = ASSETS.iter().find(|(name, _)| *name == file)?;
                let kind = match name.rsplit('.').next() {
                    Some("html") => "text/html; charset=utf-8",
                    Some("css") => "text/css; charset=utf-8",
                    _ => "text/javascript; charset=utf-8",
                };
                Some((kind, (*text).into()))
            }
        }
    }

    fn forward(&self, body: &[u8]) -> Result<()> {
        let command =
            serde_json::from_slice(body).map_err(|error| Error::new(format!("that is no action: {error}")))?;
        let (reply, replied) = channel();
        let sent = self.requests.send((command, reply)).ok();
        let outcome = sent.and_then(|()| replied.recv_timeout(Duration::from_secs(30)).ok());
        outcome.unwrap_or_else(|| Err(Error::new("the run has ended")))
    }
}

/// What the operator asks for.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Command {
    /// `start`, `stop`, `set`, or a label of the `operator` node.
    pub action: String,
    /// A mark's or a question's text, or a live setting's name.
    #[serde(default)]
    pub text: String,
    #[serde(default)]
    pub value: Value,
}

pub(crate) type Request = (Command, Sender<Result<()>>);
