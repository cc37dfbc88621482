//! A connection ends after a request whose body was not read, and the answer must say so. Otherwise
//! the client sends its next request into a closed socket, and cannot tell whether it arrived.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, ready};

use axum::body::Bytes;
use axum::http::{HeaderValue, Request, Response, header};
use hyper::body::{Body, Frame, Incoming, SizeHint};

/// Whether some of the body of a connection's present request is unread.
#[derive(Clone, Default)]
pub(super) struct Unread(Arc<AtomicBool>);

pub(super) struct Watched {
    body: Incoming,
    unread: Unread,
}

impl Unread {
    pub fn watch(&self, request: Request<Incoming>) -> Request<Watched> {
        self.0.store(!request.body().is_end_stream(), Relaxed);
        request.map(|body| Watched { body, unread: self.clone() })
    }

    pub fn announce<B>(&self, mut response: Response<B>) -> Response<B> {
        if self.0.load(Relaxed) {
            response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
        }
        response
    }
}

impl Body for Watched {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        if frame.is_none() || self.body.is_end_stream() {
            self.unread.0.store(false, Relaxed);
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
