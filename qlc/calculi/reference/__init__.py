"""The reduction of Selinger and Valiron, step by step. It shares no code with lowering or staging, and judges both."""
