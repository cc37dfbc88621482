//! The service from outside: real sockets, real processes and real databases.

mod access;
mod batches;
mod cli;
mod client;
mod clusters;
mod connecting;
mod disk;
mod durability;
mod errors;
mod failover;
mod jobs;
mod limits;
mod offline;
mod operations;
mod queue_faults;
mod queues;
mod replicas;
mod sessions;
mod settings;
mod sharding;
mod storage;
mod support;
mod tenants;
mod views;
mod work;
