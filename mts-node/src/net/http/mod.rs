//! The routes that clients use.

mod failure;
mod limits;
mod listener;
mod read;
mod stall;
mod upload;
mod write;

use std::{sync::Arc, time::Duration};

use axum::{Router, extract::State, http::StatusCode, response::Response, routing::get};
use tokio::{sync::Semaphore, time::timeout};

pub(super) use self::listener::serve;
pub(crate) use self::{
    failure::{Failure, bad, json, unavailable},
    limits::Limits,
    upload::Uploads,
};
use super::{client::Client, metrics};
use crate::Rejection;

/// How long a client may take over its body, and how long it waits for its entry's position.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(60);
/// A body up to this size, either way, is bounded by the limit on connections alone.
const SMALL: usize = 32 << 10;
/// The most answers over that size that are under way at once. Each holds a page of the log.
const LARGE_READS: usize = 64;

struct Service {
    client: Client,
    uploads: Uploads,
    reads: Arc<Semaphore>,
}

impl Service {
    async fn unhealthy(&self) -> Option<String> {
        match timeout(Duration::from_secs(2), self.client.status()).await {
            Ok(Ok(status)) => status.unhealthy,
            Ok(Err(stopped)) => Some(stopped.to_string()),
            Err(_) => Some("this node is busy, or waits for its disk".to_owned()),
        }
    }
}

pub(super) fn routes(client: Client, limits: Limits) -> Router {
    // Readers that stall leave some connections to the other routes.
    let reads = (limits.connections - limits.connections.div_ceil(4)).clamp(1, LARGE_READS);
    let service = Service {
        client,
        uploads: Uploads::new(limits, Rejection::TooLarge, Rejection::Overloaded),
        reads: Arc::new(Semaphore::new(reads)),
    };
    let unknown = "the routes are POST /entries, and GET /entries, /health, /status, /metrics and \
                   /backup";
    Router::new()
        .route("/entries", get(read::entries).post(write::append))
        .route("/backup", get(read::backup))
        .route("/health", get(health))
        .route("/status", get(status))
        .route("/metrics", get(prometheus))
        .fallback(async move || Failure(StatusCode::NOT_FOUND, unknown.to_owned()))
        .with_state(Arc::new(service))
}

async fn health(State(service): State<Arc<Service>>) -> Result<Response, Failure> {
    service.unhealthy().await.map_or(Ok(json("{\"healthy\":true}\n")), |it| Err(unavailable(it)))
}

async fn status(State(service): State<Arc<Service>>) -> Result<Response, Failure> {
    Ok(pretty(&service.client.status().await?))
}

pub(crate) fn pretty(status: &impl serde::Serialize) -> Response {
    json(serde_json::to_string_pretty(status).expect("plain data always encodes") + "\n")
}

async fn prometheus(State(service): State<Arc<Service>>) -> Result<Response, Failure> {
    Ok(metrics::of(&service.client.status().await?).into())
}
