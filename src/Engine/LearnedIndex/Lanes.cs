using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>All of the engine's vector work, on one cache line. Each width implements it, and all must agree.</summary>
internal unsafe interface ILanes
{
    /// <summary>One bit for each of sixteen items, set where the item is less than the key.</summary>
    static abstract uint Less16(int* items, int key);

    /// <summary>Whether any of sixteen items equals the key.</summary>
    static abstract bool Any16(int* items, int key);

    /// <summary>How many of five items are less than the key.</summary>
    static abstract int CountLess5(long* items, long key);

    /// <summary>One bit for each of eight items, set where the item equals the key.</summary>
    static abstract uint Equal8(int* items, int key);

    /// <summary>Of sixteen items, moves those from <paramref name="slot"/> on up by one, and drops the last.</summary>
    static abstract void ShiftUp16(int* items, int slot);

    /// <summary>Of sixteen items, moves those after <paramref name="slot"/> down by one. The last is then undefined.</summary>
    static abstract void ShiftDown16(int* items, int slot);
}

/// <summary>The widest lanes that the processor runs. The compiler sees constants here, and keeps one path.</summary>
internal readonly unsafe struct Lanes : ILanes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Less16(int* items, int key) =>
        Vector512.IsHardwareAccelerated ? Lanes512.Less16(items, key) :
        Vector256.IsHardwareAccelerated ? Lanes256.Less16(items, key) :
        Vector128.IsHardwareAccelerated ? Lanes128.Less16(items, key) : ScalarLanes.Less16(items, key);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Any16(int* items, int key) =>
        Vector512.IsHardwareAccelerated ? Lanes512.Any16(items, key) :
        Vector256.IsHardwareAccelerated ? Lanes256.Any16(items, key) :
        Vector128.IsHardwareAccelerated ? Lanes128.Any16(items, key) : ScalarLanes.Any16(items, key);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CountLess5(long* items, long key) =>
        Vector256.IsHardwareAccelerated ? Lanes256.CountLess5(items, key) : ScalarLanes.CountLess5(items, key);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Equal8(int* items, int key) =>
        Vector256.IsHardwareAccelerated ? Lanes256.Equal8(items, key) :
        Vector128.IsHardwareAccelerated ? Lanes128.Equal8(items, key) : ScalarLanes.Equal8(items, key);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ShiftUp16(int* items, int slot)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            Lanes512.ShiftUp16(items, slot);
        }
        else if (Vector256.IsHardwareAccelerated)
        {
            Lanes256.ShiftUp16(items, slot);
        }
        else if (Vector128.IsHardwareAccelerated)
        {
            Lanes128.ShiftUp16(items, slot);
        }
        else
        {
            ScalarLanes.ShiftUp16(items, slot);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ShiftDown16(int* items, int slot)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            Lanes512.ShiftDown16(items, slot);
        }
        else if (Vector256.IsHardwareAccelerated)
        {
            Lanes256.ShiftDown16(items, slot);
        }
        else if (Vector128.IsHardwareAccelerated)
        {
            Lanes128.ShiftDown16(items, slot);
        }
        else
        {
            ScalarLanes.ShiftDown16(items, slot);
        }
    }
}
