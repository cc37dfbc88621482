# The binary is static, so the runtime image only adds root certificates and a user.
ARG BUILD_IMAGE=docker.io/library/rust:1.95-bookworm
ARG RUNTIME_IMAGE=gcr.io/distroless/static-debian13:nonroot

# The manifests with empty sources. They seldom change, so the dependencies keep their layer.
FROM ${BUILD_IMAGE} AS manifests
WORKDIR /src
COPY . .
# Cargo would look for each target that a manifest names.
RUN find . -type f ! -name 'Cargo.*' ! -path './.cargo/*' -delete \
    && find . -type d -empty -delete \
    && sed -i '/^\[\[/,/^$/d' Cargo.toml \
    && for crate in . crates/*; do mkdir "$crate/src" && touch "$crate/src/lib.rs"; done

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY --from=manifests /src .
RUN cargo build --release --locked --lib
COPY . .
# Copied files keep their age, which would make the empty libraries look current.
# Tests, examples and benchmarks are not copied.
RUN touch src/lib.rs crates/*/src/lib.rs \
    && sed -i -E '/^\[\[(test|example|bench)/,/^$/d' Cargo.toml \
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
