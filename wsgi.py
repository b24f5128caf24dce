"""The application for gunicorn or any other WSGI server: `gunicorn --workers 4 wsgi:app`."""

from portal.app import create_app

app = application = create_app()
