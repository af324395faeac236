//! One write, in each system's own protocol: HTTP/1.1 for mts and its Raft actors, and gRPC for etcd.

use http_body_util::{BodyExt, Full};
use hyper::{
    Request,
    body::Bytes,
    client::conn::{http1, http2},
};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::net::TcpStream;

use crate::Result;

/// A server's port on loopback.
#[derive(Clone, Copy)]
pub enum Target {
    Mts(u16),
    Raft(u16),
    Etcd(u16),
}

pub enum Client {
    Mts(http1::SendRequest<Full<Bytes>>),
    Raft(http1::SendRequest<Full<Bytes>>),
    Etcd(http2::SendRequest<Full<Bytes>>),
}

impl Client {
    pub async fn connect(target: Target) -> Result<Client> {
        let (Target::Mts(port) | Target::Raft(port) | Target::Etcd(port)) = target;
        let stream = TcpStream::connect(("127.0.0.1", port)).await?;
        stream.set_nodelay(true)?;
        Ok(match target {
            Target::Mts(_) | Target::Raft(_) => {
                let (sender, connection) = http1::handshake(TokioIo::new(stream)).await?;
                tokio::spawn(connection);
                if let Target::Mts(_) = target { Client::Mts(sender) } else { Client::Raft(sender) }
            }
            Target::Etcd(_) => {
                let handshake = http2::handshake(TokioExecutor::new(), TokioIo::new(stream));
                let (sender, connection) = handshake.await?;
                tokio::spawn(connection);
                Client::Etcd(sender)
            }
        })
    }

    /// One more client of the same server. Those of etcd share a connection, which costs it less.
    pub async fn another(&self, target: Target) -> Result<Client> {
        match self {
            Client::Mts(_) | Client::Raft(_) => Client::connect(target).await,
            Client::Etcd(sender) => Ok(Client::Etcd(sender.clone())),
        }
    }

    /// Whether a node answers `GET /health` with 200.
    pub async fn is_healthy(&mut self) -> Result<bool> {
        let Client::Mts(sender) = self else { return Err("only mts is asked that".into()) };
        let request = Request::get("/health").header("host", "127.0.0.1").body(Full::default())?;
        sender.ready().await?;
        Ok(sender.send_request(request).await?.status().is_success())
    }

    /// Writes `value`, and returns once the server has acknowledged it. etcd stores it under `key`.
    pub async fn write(&mut self, key: u64, value: Vec<u8>) -> Result<()> {
        let response = match self {
            Client::Mts(sender) => {
                let request = Request::post("/entries").header("host", "127.0.0.1");
                sender.ready().await?;
                sender.send_request(request.body(value.into())?).await?
            }
            Client::Raft(sender) => {
                let request = Request::post("/requests").header("host", "127.0.0.1");
                sender.ready().await?;
                sender.send_request(request.body(proposal(value).into())?).await?
            }
            Client::Etcd(sender) => {
                let request = Request::post("http://127.0.0.1/etcdserverpb.KV/Put")
                    .header("content-type", "application/grpc")
                    .header("te", "trailers");
                sender.ready().await?;
                sender.send_request(request.body(put_request(key, &value).into())?).await?
            }
        };
        let (head, body) = response.into_parts();
        let body = body.collect().await?;
        let grpc = body.trailers().and_then(|trailers| trailers.get("grpc-status"));
        let (is_put, body) = (grpc.is_some_and(|code| code == "0"), body.to_bytes());
        let acknowledged = match self {
            Client::Mts(_) => true,
            Client::Raft(_) => body.starts_with(br#"{"position":"#),
            Client::Etcd(_) => is_put,
        };
        if head.status.is_success() && acknowledged {
            return Ok(());
        }
        Err(format!("refused: {} {:?} {body:?}", head.status, head.headers).into())
    }
}

/// The request to append a string that has a letter for each byte of `value`.
fn proposal(mut value: Vec<u8>) -> Vec<u8> {
    value.iter_mut().for_each(|byte| *byte = b'a' + *byte % 26);
    [&br#"{"propose":""#[..], &value, br#""}"#].concat()
}

/// etcd's `PutRequest`, whose fields 1 and 2 are the key and the value, as one gRPC message.
fn put_request(key: u64, value: &[u8]) -> Vec<u8> {
    let mut message = Vec::with_capacity(value.len() + 16);
    for (tag, field) in [(0x0a, &key.to_be_bytes()[..]), (0x12, value)] {
        message.push(tag);
        let mut length = field.len();
        while length >= 0x80 {
            message.push(length as u8 | 0x80);
            length >>= 7;
        }
        message.push(length as u8);
        message.extend_from_slice(field);
    }
    [&[0][..], &(message.len() as u32).to_be_bytes(), &message].concat()
}
