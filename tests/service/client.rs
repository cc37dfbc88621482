use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use makespan::client::{Client, Error};
use makespan::{Params, Size};

use crate::support::proxy::Proxy;
use crate::support::*;

#[tokio::test]
async fn a_lost_answer_is_retried_and_nothing_is_doubled() {
    let api = server().await;
    let proxy = Proxy::to(api.address.port()).await;
    let client = Client::new(&format!("http://127.0.0.1:{}/", proxy.port)).unwrap();
    let lose_the_next_answer = || {
        *proxy.lose_answer_to.lock().unwrap() = Some(b"}");
        let proxy = proxy.clone();
        tokio::spawn(async move {
            while !proxy.cut.swap(false, SeqCst) {
                pause(5).await
            }
        })
    };
    let size = Size::new(2.0).unwrap();
    let lost = lose_the_next_answer();
    let id = client.create_session(None, &Params::new(2)).await.unwrap().id;
    lost.await.unwrap();
    let lost = lose_the_next_answer();
    assert_eq!(client.place(&id, None, size).await.unwrap().index, 0);
    lost.await.unwrap();
    let lost = lose_the_next_answer();
    assert_eq!(
        client.place_batch(&id, &[(None, size), (Some("b"), size)]).await.unwrap()[1].index,
        2
    );
    lost.await.unwrap();
    assert_eq!(column(&api.read("/v1/sessions").await["sessions"], "jobs"), json!([3]));
    assert_eq!(client.close(&id).await.unwrap().status, "complete");
    assert_eq!(client.result(&id).await.unwrap().makespan, 4.0);
    client.delete(&id).await.unwrap();
    assert!(matches!(client.result(&id).await, Err(Error::Refused { status: 404, .. })));
}

#[tokio::test]
async fn it_waits_as_long_as_retry_after_says() {
    let api = server_with("limits.connections = 1").await;
    let (_held, started) = (api.raw("").await, Instant::now());
    let outcome = Client::new(&api.url()).unwrap().with_attempts(2).ready().await;
    assert!(matches!(outcome, Err(Error::Refused { status: 503, .. })), "{outcome:?}");
    assert!(started.elapsed() >= Duration::from_secs(1));
}
