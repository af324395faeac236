//! Admission of HTTP clients: a limit on connections, and the token or a loopback address.

use std::{convert::Infallible, net::IpAddr, sync::Arc, time::Duration};

use axum::{
    Router,
    http::{HeaderMap, StatusCode, header, uri::Authority},
    response::IntoResponse,
};
use hyper::{
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    sync::Semaphore,
    time::{sleep, timeout},
};

use super::{Limits, failure::Failure, stall::Impatient};

/// How many connections past the limit may be getting a refusal at once. More are just closed.
const REFUSALS: usize = 64;
/// File descriptors that are kept from clients: for refusals, the store's tables, and the rest.
const RESERVED: usize = REFUSALS + 128;
const FULL: &[u8] = b"HTTP/1.1 503 Service Unavailable\r\nretry-after: 1\r\nconnection: close\r\n\
    content-type: application/json\r\ncontent-length: 33\r\n\r\n{\"error\":\"too many connections\"}\n";

pub(in crate::net) async fn serve(
    listener: TcpListener,
    routes: impl FnOnce(Limits) -> Router,
    token: Option<blake3::Hash>,
    mut limits: Limits,
) {
    let mut refusals = REFUSALS;
    if let Some(files) = open_files().filter(|files| *files < limits.connections + RESERVED) {
        limits.connections =
            files.saturating_sub(RESERVED).max(files / 4).clamp(1, limits.connections);
        refusals = refusals.min(files.div_ceil(16));
        tracing::warn!(
            "the limit on open files is {files}, which leaves room for {} clients. Raise it with \
             `ulimit -n`",
            limits.connections,
        );
    }
    let routes = TowerToHyperService::new(routes(limits));
    let (open, refusing) = (Semaphore::new(limits.connections), Semaphore::new(refusals));
    let (open, refusing) = (Arc::new(open), Arc::new(refusing));
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            sleep(Duration::from_millis(50)).await;
            continue;
        };
        let Ok(place) = open.clone().try_acquire_owned() else {
            if let Ok(place) = refusing.clone().try_acquire_owned() {
                tokio::spawn(async move {
                    let _ = timeout(Duration::from_secs(1), refuse(stream)).await;
                    drop(place);
                });
            }
            continue;
        };
        let routes = routes.clone();
        let service = service_fn(move |request: hyper::Request<hyper::body::Incoming>| {
            let call = admit(request.headers(), token).map(|()| routes.call(request));
            async move {
                match call {
                    Ok(call) => call.await,
                    Err(failure) => Ok::<_, Infallible>(failure.into_response()),
                }
            }
        });
        tokio::spawn(async move {
            let _ = stream.set_nodelay(true);
            let mut http = http1::Builder::new();
            http.timer(TokioTimer::new()).header_read_timeout(Duration::from_secs(60));
            let stream = TokioIo::new(Impatient::new(stream, limits.stall));
            let _ = http.max_buf_size(64 << 10).serve_connection(stream, service).await;
            drop(place);
        });
    }
}

#[cfg(unix)]
fn open_files() -> Option<usize> {
    rustix::process::getrlimit(rustix::process::Resource::Nofile).current?.try_into().ok()
}

#[cfg(not(unix))]
fn open_files() -> Option<usize> {
    None
}

/// Reads on after answering, since closing with unread bytes would reset the connection.
async fn refuse(mut stream: TcpStream) -> std::io::Result<()> {
    let mut bytes = [0; 4096];
    if stream.read(&mut bytes).await? > 0 {
        stream.write_all(FULL).await?;
        while stream.read(&mut bytes).await? > 0 {}
    }
    Ok(())
}

fn admit(headers: &HeaderMap, token: Option<blake3::Hash>) -> Result<(), Failure> {
    let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or(""));
    if let Some(token) = token {
        let given = text(header::AUTHORIZATION).and_then(|value| value.split_once(' '));
        // Hashes compare in constant time.
        let right = given.is_some_and(|(scheme, given)| {
            scheme.eq_ignore_ascii_case("bearer") && blake3::hash(given.trim().as_bytes()) == token
        });
        let wrong = "this node needs the header `Authorization: Bearer TOKEN`, with its token";
        return right.then_some(()).ok_or_else(|| Failure(StatusCode::UNAUTHORIZED, wrong.into()));
    }
    // A browser on this machine reaches loopback on behalf of any site.
    let local = text(header::HOST).is_none_or(is_loopback) && text(header::ORIGIN).is_none();
    let foreign = "without a token, this node serves no web page and no name but localhost";
    local.then_some(()).ok_or_else(|| Failure(StatusCode::FORBIDDEN, foreign.into()))
}

fn is_loopback(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let host = authority.host().trim_matches(['[', ']']);
        host.eq_ignore_ascii_case("localhost")
            || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    })
}
