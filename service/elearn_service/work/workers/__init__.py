"""The processes that run jobs, inside the service or as Celery workers."""
