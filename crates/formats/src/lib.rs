//! Users' files and pictures: reading jobs and timings as people save them, what OpenSearch and
//! Kafka list and take, and drawing charts.
//!
//! It takes bytes and gives values or text. It must never know a path, a request or a command.

pub mod chart;
pub mod jobfile;
pub mod systems;
pub mod timings;
