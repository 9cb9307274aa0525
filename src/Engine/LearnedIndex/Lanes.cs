using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>
/// All of the engine's vector work, on one cache line. Each width implements it, and all must agree. Vectors store to fixed
/// places in the line: a store whose address waits for the line to arrive holds up the loads of the calls that follow.
/// </summary>
internal unsafe interface ILanes
{
    /// <summary>How many of sixteen items are less than the key.</summary>
    static abstract int CountLess16(int* items, int key);

    /// <summary>Whether any of sixteen items equals the key.</summary>
    static abstract bool Any16(int* items, int key);

    /// <summary>How many of five items are less than the key.</summary>
    static abstract int CountLess5(long* items, long key);

    /// <summary>One bit for each of eight items, set where the item equals the key.</summary>
    static abstract uint Equal8(int* items, int key);

    /// <summary>Of sixteen items, moves those from <paramref name="slot"/> on up by one to make room, and drops the last.</summary>
    static abstract void Insert16(int* items, int slot, int item);

    /// <summary>Does <see cref="Insert16"/> at the key's place among ascending items, none negative, without searching for it.</summary>
    static abstract void InsertInOrder16(int* items, int key);

    /// <summary>Of sixteen items, moves those after <paramref name="slot"/> down by one. The last is then undefined.</summary>
    static abstract void ShiftDown16(int* items, int slot);

    /// <summary>Copies sixteen items, with <see cref="int.MaxValue"/> in place of each that is not less than the key.</summary>
    static abstract void CopyLess16(int* items, int key, int* copy);
}

/// <summary>The widest lanes that the processor runs. The compiler sees constants here, and keeps one path.</summary>
internal readonly unsafe struct Lanes : ILanes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CountLess16(int* items, int key) =>
        Vector512.IsHardwareAccelerated ? Lanes512.CountLess16(items, key) :
        Vector256.IsHardwareAccelerated ? Lanes256.CountLess16(items, key) :
        Vector128.IsHardwareAccelerated ? Lanes128.CountLess16(items, key) : ScalarLanes.CountLess16(items, key);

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
    public static void Insert16(int* items, int slot, int item)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            Lanes512.Insert16(items, slot, item);
        }
        else if (Vector256.IsHardwareAccelerated)
        {
            Lanes256.Insert16(items, slot, item);
        }
        else if (Vector128.IsHardwareAccelerated)
        {
            Lanes128.Insert16(items, slot, item);
        }
        else
        {
            ScalarLanes.Insert16(items, slot, item);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void InsertInOrder16(int* items, int key)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            Lanes512.InsertInOrder16(items, key);
        }
        else if (Vector256.IsHardwareAccelerated)
        {
            Lanes256.InsertInOrder16(items, key);
        }
        else if (Vector128.IsHardwareAccelerated)
        {
            Lanes128.InsertInOrder16(items, key);
        }
        else
        {
            ScalarLanes.InsertInOrder16(items, key);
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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CopyLess16(int* items, int key, int* copy)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            Lanes512.CopyLess16(items, key, copy);
        }
        else if (Vector256.IsHardwareAccelerated)
        {
            Lanes256.CopyLess16(items, key, copy);
        }
        else if (Vector128.IsHardwareAccelerated)
        {
            Lanes128.CopyLess16(items, key, copy);
        }
        else
        {
            ScalarLanes.CopyLess16(items, key, copy);
        }
    }
}
