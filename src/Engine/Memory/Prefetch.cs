using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace LHGstore.Engine.Memory;

internal static unsafe class Prefetch
{
    /// <summary>Starts loading a cache line. Any address is safe. Does nothing on Arm, where .NET has no stable prefetch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Line(nint address)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0((void*)address);
        }
    }

    /// <summary>An item that the collector then moves was merely loaded in vain.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Item<T>(ref readonly T item) => Line((nint)Unsafe.AsPointer(in item));
}
