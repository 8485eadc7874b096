"""Run by `ensocast.store.migrate`, which passes a connection that is inside a transaction and holds the lock."""

from alembic import context

from ensocast.store.tables import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata, render_as_batch=True)
context.run_migrations()
