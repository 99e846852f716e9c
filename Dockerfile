# The full image has the C compiler that mypyc needs; the one that runs does not.
FROM python:3.12 AS build
WORKDIR /source
COPY . .
# Such as [cluster].
ARG EXTRAS=""
RUN python -m venv /opt/strikebook \
    && /opt/strikebook/bin/pip install --no-cache-dir --constraint requirements.lock ".$EXTRAS"

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home strikebook \
    && install --directory --owner strikebook /data
COPY --from=build /opt/strikebook /opt/strikebook
ENV PATH=/opt/strikebook/bin:$PATH \
    STRIKEBOOK_DATA_DIR=/data \
    STRIKEBOOK_HOST=0.0.0.0
USER 10001
WORKDIR /data
VOLUME /data
ENTRYPOINT ["strikebook"]
# For the demo, publish on loopback only and give `up --allow-demo-passwords`.
CMD ["up"]
