"""A stand-in for IBM's service, on loopback. It refuses what the hardware would, and runs the rest on Aer.

As on the hardware, a stored bit comes back as 0.
"""

import base64
import json
import math
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from urllib.parse import parse_qs

import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import ParamsModel, QuantumProgramResultModel
from qiskit.circuit import Measure, QuantumCircuit, Reset
from qiskit.circuit.classical import expr
from qiskit_aer import AerSimulator

TOKEN = "not-a-real-token-0123456789"
CRN = "crn:v1:bluemix:public:quantum-computing:us-east:a/x:y::"
DEVICE = "ibm_standin"
MOCK = "mock_standin"
_INSTANCE = {"crn": CRN, "name": "test", "service_plan_unique_id": "plan", "doc": {"extensions": 1}, "tags": []}


def _snapshot(name, part):
    return json.loads((files(f"qiskit_ibm_runtime.fake_provider.backends.{name}") / f"{part}_{name}.json").read_text())


def violation(circuit, configuration, wires=None):
    """Return the first thing that the hardware forbids. This shares nothing with qlc's own checker."""
    for item in circuit.data:
        on = [(wires or range(circuit.num_qubits))[circuit.find_bit(qubit).index] for qubit in item.qubits]
        if item.name == "if_else" and wires is None:
            inside = (violation(block, configuration, on) for block in item.operation.blocks)
            found = _beyond_the_controller(item.operation.condition) or next(filter(None, inside), None)
        elif item.name == "store":
            found = "store in a branch" if wires is not None else _beyond_the_controller(item.operation.rvalue)
        elif item.name.startswith(("measure", "reset")) and item.name in configuration["supported_instructions"]:
            found = wires is not None and f"{item.name} in a branch"
        elif item.name in ("delay", "barrier"):
            grid = configuration["timing_constraints"]["pulse_alignment"]
            found = any(isinstance(ticks, int) and ticks % grid for ticks in item.params) and "a delay off the grid"
        else:
            coupled = len(on) == 1 or on in configuration["coupling_map"]
            found = not (item.name in configuration["basis_gates"] and coupled) and f"{item.name} on {on}"
        if found:
            return found
    return _stretch_out_of_place(circuit)


def _stretch_out_of_place(circuit):
    """Between two barriers a qubit has at most one stretch, and a stretch belongs to one such region."""
    since_barrier, closed = {}, set()
    for item in circuit.data:
        for qubit in item.qubits if item.name == "barrier" else ():
            closed |= since_barrier.get(qubit, set())
            since_barrier[qubit] = set()
        if item.name == "delay" and item.operation.unit == "expr":
            (qubit,), names = item.qubits, {each.name for each in expr.iter_identifiers(item.params[0])}
            if qubit not in since_barrier or names & closed or len(since_barrier[qubit] | names) > 1:
                return "a stretch out of place"
            since_barrier[qubit] |= names
    return "a stretch with no end" if any(since_barrier.values()) else None


def _for_aer(circuit):
    plain = QuantumCircuit(*circuit.qregs, *circuit.cregs)
    for item in circuit.data:
        if item.name != "delay":
            operation = {"measure_2": Measure(), "reset_2": Reset()}.get(item.name, item.operation)
            plain.append(operation, item.qubits, item.clbits)
    return plain


def _beyond_the_controller(condition):
    text = repr(condition)
    if any(int(size) > 32 for size in re.findall(r"(?:^\(|Var\()ClassicalRegister\((\d+)", text)):
        return "an operand of more than 32 bits"
    return re.search(r"\b(ADD|SUB|MUL|DIV)\b", text) and "arithmetic"


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.jobs, self.circuits, self.shots, self.executions = {}, [], [], []
        self.noise = None
        """One of Aer's noise models."""
        self.snapshot = "lagos"
        self.ending = {"status": "Completed"}
        """The state of every job that the hardware accepts."""
        self.next_states = []
        """The states that the next queries about a job get, before its `ending`."""
        self.fails_from = self.fails_until = math.inf
        """The numbers of the first job that fails, and of the last."""
        self.most_jobs = math.inf
        """It takes no more than these."""
        self.refuses = None
        """A pattern for the requests that get an error."""
        self.loses_replies = False
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    @property
    def environment(self):
        """The client keeps a URL as it is only if it has the word `experimental`."""
        address = f"http://127.0.0.1:{self.server_port}"
        hosts = dict.fromkeys(("IAM_URL", "GLOBAL_SEARCH_URL", "GLOBAL_CATALOG_URL"), address)
        account = {"URL": f"{address}/experimental", "TOKEN": TOKEN, "INSTANCE": CRN}
        return hosts | {f"QISKIT_IBM_{name}": value for name, value in account.items()}

    def answer(self, method, path, body):
        if self.refuses and re.search(self.refuses, f"{method} {path}"):
            return 400, {"errors": [{"message": f"refused for the key {TOKEN}", "code": 1}]}
        match method, path.removeprefix("/experimental").strip("/").split("/"):
            case "POST", ["identity", "token"] if parse_qs(body.decode()).get("apikey") == [TOKEN]:
                now = int(time.time())
                parts = [{"alg": "HS256", "typ": "JWT"}, {"iat": now, "exp": now + 3600}, "unsigned"]
                encoded = (base64.urlsafe_b64encode(json.dumps(part).encode()) for part in parts)
                jwt = ".".join(part.decode().rstrip("=") for part in encoded)
                return 200, {"access_token": jwt, "refresh_token": "", "expires_in": 3600, "expiration": now + 3600}
            case "POST", ["v3", "resources", "search"]:
                return 200, {"items": [_INSTANCE]}
            case "GET", ["plan"]:
                return 200, {"overview_ui": {"en": {"display_name": "open"}}, "metadata": {"pricing": {"type": "free"}}}
            case "GET", ["backends"]:
                return 200, {"devices": [{"name": DEVICE}, {"name": MOCK}]}
            case "GET", ["backends", name, "configuration" | "properties" | "status" as part]:
                status = {"state": True, "status": "active", "length_queue": 0, "backend_version": "1"}
                file = {"configuration": "conf", "properties": "props"}.get(part)
                return 200, _snapshot(self.snapshot, file) | {"backend_name": name} if file else status
            case "GET", ["instances", "usage"]:
                return 200, {"usage_consumed_seconds": 0, "usage_limit_seconds": 600}
            case "POST", ["jobs"] if len(self.jobs) < self.most_jobs:
                job = self.accept(json.loads(body))
                return (408, {"errors": []}) if self.loses_replies else (200, job)
            case "GET", ["jobs", name, *rest] if name in self.jobs:
                job, result, state = self.jobs[name]
                if rest == ["results"]:
                    return 200, result
                return 200, job | {"state": self.next_states.pop(0) if self.next_states else state or self.ending}
        return 404, {"errors": [{"message": "not found", "code": 404}]}

    def accept(self, request):
        program = ParamsModel.model_validate(request["params"]).quantum_program
        circuits = program.circuits.to_python()
        name = f"job{len(self.jobs)}"
        job = {"id": name, "backend": request["backend"], "program": {"id": "executor"}, "tags": request.get("tags")}
        configuration = _snapshot(self.snapshot, "conf")
        faults = [violation(circuit, configuration) for circuit in circuits]
        if reason := next(filter(None, faults), self.is_doomed(len(self.jobs)) and "the fridge is warm"):
            self.jobs[name] = job, {}, {"status": "Failed", "reason": reason}
            return job
        values = [item.circuit_arguments.to_numpy() for item in program.items]
        self.executions.append(program.shots * sum(math.prod(each.shape[:-1]) for each in values))
        result = QuantumProgramResultModel(
            data=[
                {"results": self.sweep(*pub, program.shots), "metadata": {}}
                for pub in zip(circuits, values, strict=True)
            ],
            metadata={"chunk_timing": []},
            passthrough_data=program.passthrough_data,
            semantic_role=program.semantic_role,
        )
        self.jobs[name] = job, result.model_dump(mode="json"), None
        return job

    def is_doomed(self, number):
        return self.fails_from <= number <= self.fails_until

    def sweep(self, circuit, values, shots):
        self.circuits.append(circuit)
        rows = [self.sample(circuit.assign_parameters(values[at]), shots) for at in np.ndindex(values.shape[:-1])]
        arrays = {name: np.reshape([row[name] for row in rows], (*values.shape[:-1], shots, -1)) for name in rows[0]}
        return {name: CompressedTensorModel.from_numpy(array) for name, array in arrays.items()}

    def sample(self, circuit, shots):
        options = {"enable_truncation": circuit.num_qubits > 20, "seed_simulator": 10**6 * len(self.shots)}
        simulator = AerSimulator(noise_model=self.noise, **options)
        self.shots.append(shots)
        result = simulator.run(_for_aer(circuit), shots=shots, memory=True).result()
        memory = [shot.split()[::-1] for shot in result.get_memory()]
        stored = {item.operation.lvalue.var for item in circuit.data if item.name == "store"}
        return {
            register.name: np.array([[bit == "1" for bit in shot[index][::-1]] for shot in memory])
            & np.array([bit not in stored for bit in register])
            for index, register in enumerate(circuit.cregs)
        }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, reply = self.server.answer(self.command, self.path.partition("?")[0], body)
        data = b"" if reply is None else json.dumps(reply).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_POST = do_GET

    def log_message(self, *_):
        pass
