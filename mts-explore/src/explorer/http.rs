//! The routes, and who may use them. The server itself refuses a request head past 8 KiB.

use mts_check::guard;
use oxhttp::model::{Body, Method, Request, Response, StatusCode, header};

use super::{page, position::Query, site::Site};
use crate::html::STYLE;

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; \
    connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

pub(super) fn respond(site: &Site, request: &Request<Body>) -> Response<Body> {
    tracing::debug!(uri = %request.uri(), "request");
    if let Some((status, why)) = refusal(request) {
        return reply(status, "text/plain", why);
    }
    let query = request.uri().query().unwrap_or("");
    let asset = |kind, text: &str| reply(StatusCode::OK, kind, text);
    match request.uri().path() {
        "/" => guarded(|| {
            let page = page::explorer(site, &site.visit(&Query::parse(query)?)?);
            Ok(reply(StatusCode::OK, "text/html", page))
        }),
        "/go" => guarded(|| {
            let location = format!("/?{}", site.go(&Query::parse(query)?)?.query());
            let mut response = reply(StatusCode::SEE_OTHER, "text/plain", "");
            let location = location.parse().expect("a query is percent-encoded");
            response.headers_mut().insert(header::LOCATION, location);
            Ok(response)
        }),
        "/stack.css" => asset("text/css", STYLE),
        "/explorer.css" => asset("text/css", include_str!("../../assets/explorer.css")),
        "/explorer.js" => asset("text/javascript", include_str!("../../assets/explorer.js")),
        _ => reply(StatusCode::NOT_FOUND, "text/html", page::problem("There is no such page.")),
    }
}

fn refusal(request: &Request<Body>) -> Option<(StatusCode, &'static str)> {
    let header = |name| request.headers().get(name).and_then(|value| value.to_str().ok());
    // Any other name may be a site's own, pointed at loopback. Any port will do, for `ssh -L`.
    let host = header("host").and_then(|it| it.parse::<oxhttp::model::uri::Authority>().ok());
    let local = ["127.0.0.1", "localhost", "[::1]"];
    if !host.is_some_and(|it| local.iter().any(|name| it.host().eq_ignore_ascii_case(name))) {
        return Some((
            StatusCode::FORBIDDEN,
            "The explorer answers only to 127.0.0.1 or localhost.",
        ));
    }
    // Another site may link to a position, but not act or read in the background.
    let foreign = matches!(header("sec-fetch-site"), Some("cross-site" | "same-site"));
    if foreign && (header("sec-fetch-dest") != Some("document") || request.uri().path() != "/") {
        return Some((StatusCode::FORBIDDEN, "The explorer takes no requests from other sites."));
    }
    if request.method() != Method::GET {
        return Some((StatusCode::METHOD_NOT_ALLOWED, "The explorer takes only GET."));
    }
    (request.body().len() != Some(0))
        .then_some((StatusCode::PAYLOAD_TOO_LARGE, "The explorer takes no request body."))
}

/// Turns a bad address, or a panic in a layer, into a page that says so.
fn guarded(work: impl FnOnce() -> Result<Response<Body>, String>) -> Response<Body> {
    let (status, message) = match guard(|| "showing this position".to_owned(), work) {
        Ok(Ok(response)) => return response,
        Ok(Err(message)) => (StatusCode::BAD_REQUEST, message),
        Err(panic) => (StatusCode::INTERNAL_SERVER_ERROR, format!("A layer failed: {panic}")),
    };
    reply(status, "text/html", page::problem(&message))
}

fn reply(status: StatusCode, kind: &str, text: impl Into<String>) -> Response<Body> {
    Response::builder()
        .status(status)
        .header(header::CONTENT_TYPE, format!("{kind}; charset=utf-8"))
        .header(header::CONTENT_SECURITY_POLICY, POLICY)
        .header(header::X_CONTENT_TYPE_OPTIONS, "nosniff")
        .header(header::REFERRER_POLICY, "no-referrer")
        .header(header::CACHE_CONTROL, "no-store")
        .body(Body::from(text.into()))
        .expect("the headers are constant")
}
