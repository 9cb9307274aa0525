using System.Runtime.CompilerServices;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>For a processor without vectors.</summary>
internal readonly unsafe struct ScalarLanes : ILanes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CountLess16(int* items, int key)
    {
        var count = 0;
        for (var i = 0; i < 16; i++)
        {
            count += items[i] < key ? 1 : 0;
        }

        return count;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Any16(int* items, int key) => (Equal8(items, key) | Equal8(items + 8, key)) != 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CountLess5(long* items, long key) =>
        (items[0] < key ? 1 : 0) + (items[1] < key ? 1 : 0) + (items[2] < key ? 1 : 0)
        + (items[3] < key ? 1 : 0) + (items[4] < key ? 1 : 0);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Equal8(int* items, int key)
    {
        var mask = 0;
        for (var i = 0; i < 8; i++)
        {
            mask |= (items[i] == key ? 1 : 0) << i;
        }

        return (uint)mask;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Insert16(int* items, int slot, int item)
    {
        for (var i = 15; i > slot; i--)
        {
            items[i] = items[i - 1];
        }

        items[slot] = item;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void InsertInOrder16(int* items, int key)
    {
        for (var i = 15; i >= 0; i--)
        {
            items[i] = Math.Max(i > 0 ? items[i - 1] : 0, Math.Min(key, items[i]));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ShiftDown16(int* items, int slot)
    {
        for (var i = slot; i < 15; i++)
        {
            items[i] = items[i + 1];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CopyLess16(int* items, int key, int* copy)
    {
        for (var i = 0; i < 16; i++)
        {
            copy[i] = items[i] < key ? items[i] : int.MaxValue;
        }
    }
}
