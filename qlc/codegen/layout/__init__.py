"""Layout, routing, translation to native gates and scheduling for a device, guided by the cost model in `estimate`."""
