"""The command, made to wait before it publishes an output while `<output>.hold` lies beside it.

A test that acts on a run part way would otherwise fail whenever the run got ahead of it.
"""

import sys
import time

if __name__ == "__main__":
    from distmorph.cli import program
    from distmorph.io.writing.zarr_format import ZarrWriter

    publish = ZarrWriter.publish

    def publish_once_let_go(writer, staging, path, inputs):
        while (path + ".hold").exists():
            time.sleep(0.01)
        publish(writer, staging, path, inputs)

    ZarrWriter.publish = publish_once_let_go
    sys.exit(program())
