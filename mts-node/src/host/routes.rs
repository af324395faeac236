//! The routes that the clients of actors use.

use std::{sync::Arc, time::Duration};

use axum::{
    Router,
    extract::{Request, State},
    http::StatusCode,
    response::Response,
    routing::{get, post},
};
use mts_actor::Hostable;
use tokio::time::timeout;

use super::{Client, NoReply};
use crate::net::http::{Failure, Limits, Uploads, bad, json, pretty, unavailable};

type Service<P> = State<Arc<(Client<P>, Uploads)>>;

pub(super) fn routes<P: Hostable>(client: Client<P>, limits: Limits) -> Router {
    let uploads = Uploads::new(limits, "a request may have at most 1 MiB", NoReply::Overloaded);
    let unknown = "the routes are POST /requests, and GET /health, /status and /metrics";
    Router::new()
        .route("/requests", post(request::<P>))
        .route("/health", get(health::<P>))
        .route("/status", get(status::<P>))
        .route("/metrics", get(metrics::<P>))
        .fallback(async move || Failure(StatusCode::NOT_FOUND, unknown.to_owned()))
        .with_state(Arc::new((client, uploads)))
}

impl From<NoReply> for Failure {
    fn from(cause: NoReply) -> Failure {
        match cause {
            NoReply::Untraceable(_) => bad(cause.to_string()),
            _ => unavailable(cause.to_string()),
        }
    }
}

async fn request<P: Hostable>(
    State(service): Service<P>,
    request: Request,
) -> Result<Response, Failure> {
    let ((client, uploads), (head, body)) = (&*service, request.into_parts());
    let body = uploads.read(&head.headers, body).await?;
    let text = mts_text::decode("the body", body.into()).map_err(|it| bad(it.to_string()))?;
    let request = serde_json::from_str(&text).map_err(|cause| {
        let cause = String::from_iter(cause.to_string().chars().take(500));
        bad(format!("the body is no request in JSON: {cause}"))
    })?;
    let reply = serde_json::to_string(&client.request_of(text.len(), request).await?);
    let reply = reply.map_err(|cause| {
        let cause = format!("the request was served, and its reply has no JSON form: {cause}");
        Failure(StatusCode::INTERNAL_SERVER_ERROR, cause)
    });
    Ok(json(reply? + "\n"))
}

async fn health<P: Hostable>(State(service): Service<P>) -> Result<Response, Failure> {
    let status = timeout(Duration::from_secs(2), service.0.status()).await;
    status.map_err(|_| unavailable("this node is busy, or waits for its disk"))??;
    Ok(json("{\"healthy\":true}\n"))
}

async fn status<P: Hostable>(State(service): Service<P>) -> Result<Response, Failure> {
    Ok(pretty(&service.0.status().await?))
}

async fn metrics<P: Hostable>(State(service): Service<P>) -> Result<Response, Failure> {
    Ok(service.0.status().await?.metrics().into())
}
