"""Keeping a node up to date with its peers and with the publishers, and the jobs that do it.

Talking to peers:    `http_client`, `client`, `tokens`, `handlers`, `descriptions`, `notify`
Choosing peers:      `peer_setup`, `trust`, `selection`
Copying records:     `harvest`, `ingest`, `files`, and `dumps` for a node with no network
Editing from afar:   `holding_pen` sends a change, `assertions` vouches for its editor, and
                     `guest_changes` receives it
Audit and repair:    `audits`, `self_check`, `polls`, `verdicts`, and `recovery` after a restore
Publishers' data:    `source_updates` downloads their releases
Background work:     `scheduler` runs all of the node's periodic jobs, not only those above
"""
