//! Answers in JSON, and errors as answers.

use axum::{
    body::Body,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};

use crate::{Error, Rejection};

/// An error as `{"error": "…"}`.
pub(crate) struct Failure(pub(crate) StatusCode, pub(crate) String);

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let mut response = json(format!("{}\n", serde_json::json!({ "error": self.1 })));
        *response.status_mut() = self.0;
        let hint = match self.0 {
            StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, "1")),
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer")),
            _ => None,
        };
        response.headers_mut().extend(hint.map(|it| (it.0, HeaderValue::from_static(it.1))));
        response
    }
}

impl From<Rejection> for Failure {
    fn from(rejection: Rejection) -> Failure {
        let code = match rejection {
            Rejection::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Rejection::KeyReused(_) => StatusCode::UNPROCESSABLE_ENTITY,
            Rejection::Invalid(_) => StatusCode::BAD_REQUEST,
            Rejection::Unreadable(_) => StatusCode::INTERNAL_SERVER_ERROR,
            Rejection::Overloaded | Rejection::Stopped(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        Failure(code, rejection.to_string())
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        match error {
            Error::Damaged { .. } => Failure(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()),
            _ => unavailable(error.to_string()),
        }
    }
}

pub(crate) fn unavailable(cause: impl Into<String>) -> Failure {
    Failure(StatusCode::SERVICE_UNAVAILABLE, cause.into())
}

pub(crate) fn bad(cause: impl Into<String>) -> Failure {
    Failure(StatusCode::BAD_REQUEST, cause.into())
}

pub(crate) fn json(body: impl Into<Body>) -> Response {
    let kind = HeaderValue::from_static("application/json");
    ([(header::CONTENT_TYPE, kind)], body.into()).into_response()
}
