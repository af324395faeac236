//! Just enough of an HTTP client: one request for each connection.

use std::{
    io::{self, Read, Write},
    net::TcpStream,
    time::Duration,
};

use serde_json::Value;

#[derive(Debug)]
pub struct Response {
    pub code: u16,
    pub body: String,
}

impl Response {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }

    pub fn position(&self) -> Option<u64> {
        (self.code == 200).then(|| self.json()["position"].as_u64().unwrap())
    }
}

/// Sends `line`, such as `GET /status`, and leaves the answer to be read.
pub fn send(port: u16, line: &str, headers: &[&str], body: &[u8]) -> io::Result<TcpStream> {
    let mut stream = TcpStream::connect(("127.0.0.1", port))?;
    stream.set_read_timeout(Some(Duration::from_secs(120)))?;
    let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
    // Under HTTP/1.0 an answer is never chunked, and ends with the connection.
    let head = format!("{line} HTTP/1.0\r\ncontent-length: {}\r\n{headers}\r\n", body.len());
    stream.write_all(&[head.as_bytes(), body].concat())?;
    Ok(stream)
}

pub fn receive(mut stream: TcpStream) -> io::Result<Response> {
    let mut text = String::new();
    stream.read_to_string(&mut text)?;
    let parts = text.split_once("\r\n\r\n").filter(|(_, body)| body.ends_with('\n'));
    let (head, body) = parts.ok_or(io::ErrorKind::UnexpectedEof)?;
    Ok(Response { code: head[9..12].parse().unwrap(), body: body.to_owned() })
}

pub fn request(port: u16, line: &str, headers: &[&str], body: &[u8]) -> io::Result<Response> {
    receive(send(port, line, headers, body)?)
}

pub fn get(port: u16, path: &str) -> io::Result<Response> {
    request(port, &format!("GET {path}"), &[], b"")
}

/// Appends an entry that is its own idempotency key, and gives its position if it is acknowledged.
pub fn append_once(port: u16, entry: &str) -> Option<u64> {
    let key = format!("Idempotency-Key: {entry}");
    request(port, "POST /entries", &[&key], entry.as_bytes()).ok()?.position()
}
