//! Reading the bodies of requests, within bounds on their size, their time and their sum.

use std::time::Duration;

use axum::{
    body::Body,
    http::{HeaderMap, StatusCode, header},
};
use bytes::Bytes;
use futures_util::StreamExt;
use tokio::{
    sync::Semaphore,
    time::{Instant, timeout_at},
};

use super::{
    Limits, REQUEST_TIMEOUT, SMALL,
    failure::{Failure, bad, unavailable},
};
use crate::MAX_ENTRY;

/// How much of an oversized body is read and thrown away, so that its sender gets to see the 413.
const DRAIN: usize = 32 << 20;

pub(crate) struct Uploads {
    stall: Duration,
    /// The bytes of large bodies that may still be arriving.
    room: Semaphore,
    too_large: String,
    overloaded: String,
}

impl Uploads {
    /// A body is refused in these words.
    pub(crate) fn new(limits: Limits, too_large: impl ToString, overloaded: impl ToString) -> Self {
        let (too_large, overloaded) = (too_large.to_string(), overloaded.to_string());
        Uploads { stall: limits.stall, room: Semaphore::new(limits.queue), too_large, overloaded }
    }

    pub(crate) async fn read(&self, headers: &HeaderMap, body: Body) -> Result<Bytes, Failure> {
        let length = headers.get(header::CONTENT_LENGTH);
        let length = length.and_then(|it| it.to_str().ok()?.parse::<usize>().ok());
        let most = if headers.contains_key(header::EXPECT) { MAX_ENTRY } else { DRAIN };
        if length.is_some_and(|length| length > most) {
            return Err(self.too_large());
        }
        self.gather(body, length).await
    }

    fn too_large(&self) -> Failure {
        Failure(StatusCode::PAYLOAD_TOO_LARGE, self.too_large.clone())
    }

    /// A large body is read only once there is room for all of it. Until then TCP holds its sender up.
    async fn gather(&self, body: Body, length: Option<usize>) -> Result<Bytes, Failure> {
        let (mut chunks, mut data, mut size) = (body.into_data_stream(), Vec::new(), 0);
        let (deadline, mut room) = (Instant::now() + REQUEST_TIMEOUT, None);
        let slow = |_| Failure(StatusCode::REQUEST_TIMEOUT, "the body did not arrive".to_owned());
        let patience = || deadline.min(Instant::now() + self.stall);
        while size <= DRAIN
            && let Some(chunk) = timeout_at(patience(), chunks.next()).await.map_err(slow)?
        {
            let chunk = chunk.map_err(|error| bad(format!("cannot read the body: {error}")))?;
            size += chunk.len();
            let expected = length.unwrap_or(MAX_ENTRY).max(size);
            if expected > MAX_ENTRY {
                (data, room) = (Vec::new(), None);
                continue;
            }
            if size > SMALL && room.is_none() {
                let granted = timeout_at(deadline, self.room.acquire_many(expected as u32)).await;
                room = Some(granted.map_err(|_| unavailable(&self.overloaded))?);
                data.reserve_exact(expected - data.len());
            }
            data.extend_from_slice(&chunk);
        }
        // The queue counts an entry by its length.
        data.shrink_to_fit();
        if size > MAX_ENTRY { Err(self.too_large()) } else { Ok(data.into()) }
    }
}
