# Build from the root of the repository: docker build -f deploy/Dockerfile -t actistream .

# The full image has a compiler, for platforms on which a dependency has no wheel.
FROM python:3.11-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY models/actimodels models/actimodels
COPY streams/actistream streams/actistream
RUN python -m venv /opt/actistream \
    && /opt/actistream/bin/pip install --no-cache-dir --constraint constraints.txt .
# For the kind of processor that builds the image. Another kind compiles its own at the first start.
RUN NUMBA_CACHE_DIR=/var/cache/actistream /opt/actistream/bin/actistream compile \
    && mv /var/cache/actistream /opt/actistream/kernels \
    && chmod -R a+rX /opt/actistream/kernels

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --no-create-home --home-dir /tmp --shell /usr/sbin/nologin actistream \
    && install --directory --owner actistream --mode 0700 /data /var/cache/actistream
COPY --from=build /opt/actistream /opt/actistream
# numba keeps compiled code beside the source unless told otherwise, and that is read-only here.
ENV PATH=/opt/actistream/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/actistream \
    ACTIMODELS_KERNELS=/opt/actistream/kernels \
    ACTISTREAM_DATA_DIR=/data \
    PYTHONUNBUFFERED=1
USER 10001
WORKDIR /tmp
EXPOSE 8000
ENTRYPOINT ["actistream"]
CMD ["serve", "--host", "0.0.0.0"]
