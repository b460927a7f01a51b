//! The operator's console: a web page on loopback.
//!
//! A background node copies what is shown onto a board, and the server reads the board. Neither
//! the server nor a browser can therefore hold up the real-time thread.

mod analysis;
mod board;
mod server;
mod view;

use board::SharedBoard;
pub use server::Command;
use server::Request;
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex};

use board::Board;
use lazo_sdk::internal::{Format, Processor};
use lazo_sdk::prelude::*;
pub use view::View;

pub struct Console {
    /// With the run's token in it.
    pub address: String,
    board: SharedBoard,
    requests: Receiver<Request>,
}

impl Console {
    /// `streams` are those that the `views` index. `about` describes the run to the page.
    pub fn open(port: u16, streams: &[Format], views: &[View], mut about: Value) -> Result<Self> {
        let board = Board::new(streams, views);
        (about["streams"], about["views"]) = (board.describe(), views.iter().map(View::describe).collect());
        let (board, (sender, requests)) = (SharedBoard(Arc::new(Mutex::new(board))), channel());
        Ok(Self { address: server::serve(port, about.to_string(), board.clone(), sender)?, board, requests })
    }

    /// The node that feeds the page. Its inputs are the `streams`, in their order.
    pub fn tap(&self) -> NodeType {
        let description = Description::new("console", "").input(Port::any("in", "").many()).thread(Thread::Background);
        let board = self.board.clone();
        let prepare = move |_: &mut Setup| -> Result<Box<dyn Processor>> { Ok(Box::new(board.clone())) };
        NodeType::from_parts(description, Arc::new(prepare), Arc::new(|| Ok(Vec::new())))
    }

    pub fn publish(&self, mut status: Value) {
        let mut board = self.board.lock();
        status["gaps"] = board.gaps.into();
        board.status = status;
    }

    /// Hands each waiting command to `obey`, whose error the operator is shown.
    pub fn answer(&self, mut obey: impl FnMut(Command) -> Result<()>) {
        for (command, reply) in self.requests.try_iter() {
            // The browser may have gone.
            let _ = reply.send(obey(command));
        }
    }
}
