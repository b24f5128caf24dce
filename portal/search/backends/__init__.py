"""The two search back ends. `portal.search.backend` has the interface that they implement."""
