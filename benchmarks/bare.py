"""This server is the baseline for serving. It has one FastAPI route, which returns a file's bytes."""

import os
import sys
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Response

BODY = Path(sys.argv[1]).read_bytes()
app = FastAPI()


@app.get("/v1/forecasts/latest")
async def latest():
    return Response(BODY, media_type="application/json")


uvicorn.run(app, port=int(os.environ["ENSOCAST_PORT"]), access_log=False)
