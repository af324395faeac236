//! `POST /entries`.

use std::sync::Arc;

use axum::{
    extract::{Request, State},
    http::HeaderValue,
    response::Response,
};
use tokio::time::timeout;

use super::{
    REQUEST_TIMEOUT, Service,
    failure::{Failure, bad, json, unavailable},
};

pub(super) async fn append(
    State(service): State<Arc<Service>>,
    request: Request,
) -> Result<Response, Failure> {
    let (head, body) = request.into_parts();
    let (data, client) = (service.uploads.read(&head.headers, body).await?, &service.client);
    let ack = match head.headers.get("idempotency-key").map(HeaderValue::as_bytes) {
        Some([]) => return Err(bad("the Idempotency-Key header is empty")),
        Some(key) => timeout(REQUEST_TIMEOUT, client.append_spelt(key, data)).await,
        None => timeout(REQUEST_TIMEOUT, client.append(data)).await,
    };
    let stalled = "the entry is not ordered yet, and may still be. /health says what the node \
                   waits for; a retry with the same Idempotency-Key is safe";
    let ack = ack.map_err(|_| unavailable(stalled))??;
    Ok(json(format!("{{\"position\":{}}}\n", ack.position)))
}
