"""A shorter way through numba's compiler, for our kernels alone.

numba optimises each function and makes machine code of it, then does both again in every caller. Here only
a kernel gets machine code. Nothing of numba's is patched, so other code in the process compiles as ever,
and whatever fails here is compiled by plain numba. Only this module and `lean_instructions` know the
compiler's insides.
"""

import gc
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import CodeType
from typing import Any

import llvmlite.binding as llvm
from numba.core import compiler, dispatcher, event, types, typing
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import NativeLowering, NopythonRewrites
from numba.core.types.misc import unliteral
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import models, register_model

from actimodels.lean_instructions import IN_PLACE, Lowering, TargetContext, element_access

logger = logging.getLogger(__name__)

# The functions that only compiled code calls, each with its options for numba.
LINKED: dict[Callable[..., Any], dict[str, Any]] = {}

# A signature, and the key under which the target context holds the code for it.
Call = tuple[Any, Any]


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        library = _BatchLibrary if state.flags.release_gil else _KernelLibrary
        with _no_garbage_collection():
            try:
                return _compile(function, state.args, state.return_type, state.flags, library)
            except Exception:
                # If the fault is the kernel's own, numba now says what it is.
                logger.debug("%s is left to plain numba", function.__qualname__, exc_info=True)
                return super().compile_extra(function)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects that live until it ends."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _compile(function: Any, arguments: Any, return_type: Any, flags: Any, library_class: Any) -> Any:
    target = _target_context()
    library = library_class(target.codegen(), function.__qualname__)
    library.enable_object_caching()
    pipeline = _Pipeline(target.typing_context, target, library, arguments, return_type, flags, {})
    return pipeline.compile_extra(function)


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def _compile_core(self) -> Any:
        """Run numba's passes, without the records that it keeps of each."""
        state = self.state
        with ConfigStack().enter(state.flags.copy()):
            manager = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
            for step, _ in manager.passes:
                if _has_work(step, state):
                    instance = Lowering() if step is NativeLowering else step()
                    instance.analysis = manager._analysis
                    instance.run_pass(state)
        return state.cr


def _has_work(step: Any, state: Any) -> bool:
    """These two passes take long to find that there is nothing to do."""
    if step is InlineClosureLikes:
        return any(isinstance(constant, CodeType) for constant in state.func_id.code.co_consts)
    if step is NopythonRewrites:  # fuses arithmetic on whole arrays
        operations = (call for call in state.calltypes if getattr(call, "op", "") in ("binop", "unary"))
        return any(isinstance(state.calltypes[call].return_type, types.Array) for call in operations)
    return True


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Optimised once, when all that the kernel calls has been linked in."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        module = self._final_module
        for function in module.functions:
            # LLVM may fit a function to its callers if it knows them all. Not "internal": the loader would
            # offer the altered function, by its name, to other code that has the original.
            if function.linkage == llvm.Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = llvm.Linkage.private
        optimising, builder = self._codegen._module_pass_manager()
        optimising.run(module, builder)


class _BatchLibrary(_KernelLibrary):
    """A batch kernel passes arrays about within its loops. It is worth a longer wait."""

    def _optimize_final_module(self) -> None:
        # Needless counting of references is easiest to find before loops are transformed.
        tidying = llvm.create_new_module_pass_manager()
        tidying.add_sroa_pass()
        tidying.add_instruction_combine_pass()
        tidying.add_simplify_cfg_pass()
        tidying.add_refprune_pass()
        tidying.run(self._final_module, self._codegen._pass_builder())
        super()._optimize_final_module()


class _LinkedLibrary(_KernelLibrary):
    """Code that is optimised as a whole, and made into machine code, only within a kernel."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        # numba would copy the module to mark these.
        for function in self.get_defined_functions():
            if function.linkage == llvm.Linkage.external:
                function.linkage = llvm.Linkage.linkonce_odr
        self._finalized = True


@cache
def _target_context() -> Any:
    """A view of numba's contexts, which knows all that they know and types calls in our way."""
    typing_context = object.__new__(_TypingContext)
    typing_context.__dict__ = cpu_target.typing_context.__dict__
    target = cpu_target.target_context.subtarget(typing_context=typing_context, cached_internal_func={})
    target.__class__ = TargetContext
    return target


class _TypingContext(typing.Context):  # type: ignore[misc]
    def resolve_value_type(self, value: Any) -> Any:
        kind = super().resolve_value_type(value)
        return _remembering(kind) if type(kind) is types.Function else kind

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if isinstance(function, types.Dispatcher):
            # Or a kernel would compile again for each constant that another kernel gives it.
            arguments, keywords = _without_constants(arguments, keywords)
        return super().resolve_function_type(function, arguments, keywords)


def _without_constants(arguments: Any, keywords: Any) -> tuple[tuple[Any, ...], dict[str, Any]]:
    general = {name: unliteral(kind) for name, kind in dict(keywords).items()}
    return tuple(map(unliteral, arguments)), general


@cache
def _remembering(function: Any) -> Any:
    return _Function(function.templates)


class _Function(types.Function):
    """Works out each kind of call once. numba does so several times for every place where it is made."""

    _impl_keys: dict[Any, Any]

    def __init__(self, templates: Any) -> None:
        super().__init__(templates)
        self._calls: dict[Any, Call] = {}

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        caller = ConfigStack().top()
        key = tuple(arguments), tuple(dict(keywords).items()), caller.nrt, caller.forceinline
        if key not in self._calls:
            self._calls[key] = self._resolve(context, arguments, keywords)
        signature, code = self._calls[key]
        self._impl_keys[signature.args] = code
        return signature

    def _resolve(self, context: Any, arguments: Any, keywords: Any) -> Call:
        function = self.typing_key
        general, general_keywords = _without_constants(arguments, keywords)
        if function in LINKED:
            parameters, folded = _fold(function, general, general_keywords)
            # As in numba, what an inlined function calls is inlined too.
            inlined = LINKED[function].get("forceinline", ConfigStack().top().forceinline)
            signature, code = _linked(function, folded, inlined)
            return signature.replace(pysig=parameters), code
        may_be_in_place = function in IN_PLACE and len(general) == 2 and not keywords
        if may_be_in_place and (call := IN_PLACE[function](*general)):
            return _in_place(*call)
        signature = super().get_call_type(context, arguments, keywords)
        if generate := element_access(function, signature):
            return _in_place(signature, generate)
        return signature, self.get_impl_key(signature)


register_model(_Function)(models.OpaqueModel)


def _fold(function: Any, arguments: Any, keywords: Any) -> Any:
    folder = dispatcher._FunctionCompiler(function, cpu_target, {}, {}, None)  # type: ignore[attr-defined]
    return folder.fold_argument_types(arguments, keywords)


@cache
def _linked(function: Any, arguments: Any, inlined: bool) -> Call:
    options = {"forceinline": inlined, "_nrt": True, "nopython": True} | LINKED[function]
    flags = cpu_target.options.parse_as_flags(compiler.Flags(), options)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.enable_pyobject = False
    with event.trigger_event("actimodels:link", data={"function": function}):
        result = _compile(function, arguments, None, flags, _LinkedLibrary)
    key = object()
    _target_context().insert_user_function(key, result.fndesc, [result.library])
    return result.signature, key


def _in_place(signature: Any, generate: Callable[..., Any]) -> Call:
    key = object()
    _target_context().insert_func_defn([(generate, key, signature.args)])
    return signature, key
