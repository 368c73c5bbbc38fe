"""A relay module: pymodbus's own server, on loopback or behind a pseudo-terminal."""

import asyncio
import os
import threading
import time
import tty

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support.field import Trace
from tests.support.waiting import free_ports

COILS = 16


class Module:
    def __init__(self, serial=False):
        self.welded, self.refuses_on = set(), False
        self._levels = [[(0, False)] for _ in range(COILS)]
        self._loop, self._server, self._ends = asyncio.new_event_loop(), None, []
        self._line = (
            self._lay_cable() if serial else {"host": "127.0.0.1", "port": free_ports(1)[0]}
        )
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._thread.start()
        self.power_on()

    def relay(self, coil):
        """Its table in a unit's file."""
        return {**self._line, "coil": coil}

    def coil(self, coil):
        return Trace(lambda: self._levels[coil])

    def set(self, coil, on):
        self._levels[coil].append((time.monotonic(), on or coil in self.welded))

    def power_on(self):
        self._run(self._serve())

    def power_off(self):
        self._run(self._server.shutdown())
        self._server = None
        for coil in range(COILS):
            self.set(coil, False)

    def close(self):
        if self._server:
            self.power_off()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        for end in self._ends:
            os.close(end)

    def _lay_cable(self):
        (near, unit_end), (far, module_end) = os.openpty(), os.openpty()
        self._ends = [near, unit_end, far, module_end]
        tty.setraw(unit_end)
        tty.setraw(module_end)
        self._loop.add_reader(near, lambda: os.write(far, os.read(near, 256)))
        self._loop.add_reader(far, lambda: os.write(near, os.read(far, 256)))
        return {"serial": os.ttyname(unit_end)}

    def _run(self, coroutine):
        asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(30)

    async def _serve(self):
        async def act(_function, _start, coil, _count, registers, values):
            if values and values[0] and self.refuses_on:
                return ExcCodes.DEVICE_FAILURE
            if values:
                self.set(coil, bool(values[0]))
            registers[0] = sum(levels[-1][1] << n for n, levels in enumerate(self._levels))
            return None

        bits = [[SimData(0, values=[False] * COILS, datatype=DataType.BITS)] for _ in range(2)]
        words = [[SimData(0, datatype=DataType.REGISTERS)] for _ in range(2)]
        device = SimDevice(1, simdata=(*bits, *words), action=act)
        if self._ends:
            self._server = ModbusSerialServer(device, port=os.ttyname(self._ends[3]), baudrate=9600)
        else:
            self._server = ModbusTcpServer(device, address=("127.0.0.1", self._line["port"]))
        await self._server.serve_forever(background=True)
