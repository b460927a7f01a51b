//! Passes a request on to the console of a run in another process, so that one address serves a whole appointment.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use axum::http::StatusCode;

use crate::server::{Reply, Request};

/// Longer than a run's console takes to give up on a command.
const PATIENCE: Duration = Duration::from_secs(90);

/// `address` is the one that the run printed. None if it does not answer, as when it has ended.
pub fn relay(address: &str, request: &Request) -> Option<Reply> {
    let (host, token) = address.strip_prefix("http://")?.split_once('/')?;
    let mut connection = TcpStream::connect(host.parse().ok().filter(|to: &SocketAddr| to.ip().is_loopback())?).ok()?;
    connection.set_read_timeout(Some(PATIENCE)).ok()?;
    let Request { path, query, body } = request;
    let (method, body) = (if body.is_some() { "POST" } else { "GET" }, body.as_deref().unwrap_or_default());
    // In HTTP/1.0 the reply comes in one piece, and ends with the connection.
    let head =
        format!("{method} /{token}{path}?{query} HTTP/1.0\r\nHost: {host}\r\nContent-Length: {}\r\n\r\n", body.len());
    connection.write_all(&[head.as_bytes(), body].concat()).ok()?;

    let mut reply = String::new();
    connection.read_to_string(&mut reply).ok()?;
    let (head, body) = reply.split_once("\r\n\r\n")?;
    let status = StatusCode::from_bytes(head.split(' ').nth(1)?.as_bytes()).ok()?;
    Some(Reply::new(status, head.lines().find_map(|line| line.strip_prefix("content-type: "))?, body))
}
