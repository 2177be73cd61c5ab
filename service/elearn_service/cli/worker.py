from elearn_service.cli.exits import fail


def worker() -> None:
    """Run jobs as a Celery worker on ELEARN_BROKER_URL."""
    from elearn_service.cli.startup import load_settings, migrated_database

    settings = load_settings()
    if settings.broker_url is None:
        fail("Set ELEARN_BROKER_URL. Without a broker, `elearn serve` runs the jobs itself.")
    if settings.training_processes == 0:
        fail("ELEARN_TRAINING_PROCESSES is 0, so this worker would have nothing to run jobs in.")

    from elearn_service.work.workers.broker import run_worker

    with migrated_database(settings) as database:
        run_worker(database, settings)
