"""The reports on members' obligations, from the journal. The live core does nothing for them.

`session` replays one journal and keeps what the rules ask about. Each report has a module, named
for its subject, that turns any number of such sessions into a `table`; `reports` lists them. What
they hold members to is the rulebook's data, in `exchange.config.duties`.
"""
