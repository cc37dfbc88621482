# The binary is static, so the runtime image only adds root certificates and a user.
ARG BUILD_IMAGE=docker.io/library/rust:1.95-bookworm
ARG RUNTIME_IMAGE=gcr.io/distroless/static-debian13:nonroot

FROM ${BUILD_IMAGE} AS build
WORKDIR /src

# The dependencies get a layer of their own, built against empty sources.
# Cargo would look for each target that the manifest names.
COPY Cargo.toml Cargo.lock ./
COPY .cargo .cargo
RUN sed -i '/^\[\[/,/^$/d' Cargo.toml \
    && mkdir src \
    && touch src/lib.rs \
    && cargo build --release --locked --lib

COPY config config
COPY web web
COPY examples/secretary.txt examples/
COPY runners runners
COPY src src
# Copied files keep their age, which would make the empty library look current.
RUN touch src/lib.rs \
    && cargo static \
    && cp target/release/makespan /makespan \
    && mkdir /data

FROM ${RUNTIME_IMAGE}
COPY --from=build /makespan /usr/local/bin/makespan
COPY --from=build --chown=65532:65532 /data /data
USER 65532:65532
WORKDIR /data
VOLUME /data
ENV MAKESPAN_LISTEN=0.0.0.0:8080
EXPOSE 8080
HEALTHCHECK --interval=5s --timeout=5s --start-period=10s CMD ["/usr/local/bin/makespan", "health", "--running"]
ENTRYPOINT ["/usr/local/bin/makespan"]
CMD ["serve"]
