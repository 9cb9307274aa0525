using System.Numerics;
using System.Runtime.CompilerServices;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>
/// The unit that a model predicts: sorted keys in one cache line, then their values. Unused slots come last and hold
/// <see cref="Gap"/>. A line has sixteen <see cref="int"/> keys, or five <see cref="long"/> keys, which leave room in the
/// same cache line for five 32-bit values.
/// </summary>
internal static unsafe class Line<TKey, TValue>
    where TKey : unmanaged, IBinaryInteger<TKey>, IMinMaxValue<TKey>
    where TValue : unmanaged
{
    /// <summary>Marks an unused slot, and so is never a key.</summary>
    public static TKey Gap => TKey.MaxValue;

    public static int Slots
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => sizeof(TKey) == sizeof(int) ? 16 : 5;
    }

    public static int ValueBytes
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => typeof(TValue) == typeof(NoValue) ? 0 : sizeof(TValue);
    }

    public static int Bytes
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ((Slots * (sizeof(TKey) + ValueBytes)) + 63) & -64;
    }

    /// <summary>For <see cref="NoValue"/> this is an address that must not be written.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TValue* Values(TKey* line) => ValueBytes == 0 ? (TValue*)line : (TValue*)(line + Slots);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TKey* Next(TKey* line) => (TKey*)((byte*)line + Bytes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TKey* Previous(TKey* line) => (TKey*)((byte*)line - Bytes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsFull(TKey* line) => line[Slots - 1] != Gap;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Count(TKey* line) => Rank(line, Gap);

    /// <summary>How many keys of the line are less than this one: the slot that it has or would take.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Rank(TKey* line, TKey key) => sizeof(TKey) == sizeof(int)
        ? Lanes.CountLess16((int*)line, Unsafe.BitCast<TKey, int>(key))
        : Lanes.CountLess5((long*)line, Unsafe.BitCast<TKey, long>(key));

    /// <summary>Moves from a key's predicted line past those that overflowed, and gives the key's slot there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Seek(ref TKey* line, TKey key)
    {
        int slot;
        while ((slot = Rank(line, key)) == Slots)
        {
            line = Next(line);
        }

        return slot;
    }

    /// <summary>The value of a key, given its predicted line; null when the key is absent.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TValue* Find(TKey* line, TKey key)
    {
        var slot = Seek(ref line, key);
        return line[slot] == key ? Values(line) + slot : null;
    }

    /// <summary>Whether a 32-bit key is present, given its predicted line.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Contains(int* line, int key)
    {
        while (line[Slots - 1] < key)
        {
            line = (int*)Next((TKey*)line);
        }

        return Lanes.Any16(line, key);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Preload(TKey* line)
    {
        Prefetch.Line((nint)line);
        if (Bytes > 64)
        {
            Prefetch.Line((nint)line + 64);
        }

        if (Bytes > 128)
        {
            Prefetch.Line((nint)line + 128);
        }
    }

    /// <summary>Starts loading the next line if this one is full, and so may spill into it or pull from it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void PreloadOverflow(TKey* line) =>
        Preload((TKey*)((byte*)line + (Bytes * Unsafe.BitCast<bool, byte>(IsFull(line)))));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Set(TKey* line, int slot, TKey key, TValue value)
    {
        line[slot] = key;
        if (ValueBytes > 0)
        {
            Values(line)[slot] = value;
        }
    }

    /// <summary>Inserts at a slot. A full line loses its last key.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Insert(TKey* line, int slot, TKey key, TValue value)
    {
        Insert(line, slot, key);
        if (ValueBytes > 0)
        {
            Insert(Values(line), slot, value);
        }
    }

    /// <summary>Inserts an absent 32-bit key at its place in a line that is not full.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void InsertInOrder(int* line, int key, TValue value)
    {
        if (ValueBytes > 0)
        {
            Insert(Values((TKey*)line), Lanes.CountLess16(line, key), value);
        }

        Lanes.InsertInOrder16(line, key);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Remove(TKey* line, int slot)
    {
        ShiftDown(line, slot);
        if (ValueBytes > 0)
        {
            ShiftDown(Values(line), slot);
        }

        line[Slots - 1] = Gap;
    }

    /// <summary>Copies every slot, used or not, and gives the number used. Copying all of them needs no branch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CopyTo(TKey* line, TKey* keys, TValue* values)
    {
        Unsafe.CopyBlockUnaligned(keys, line, (uint)(Slots * sizeof(TKey)));
        if (ValueBytes > 0)
        {
            Unsafe.CopyBlockUnaligned(values, Values(line), (uint)(Slots * ValueBytes));
        }

        return Count(line);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Insert<T>(T* items, int slot, T item)
        where T : unmanaged
    {
        if (Slots == 16 && sizeof(T) == sizeof(int))
        {
            Lanes.Insert16((int*)items, slot, Unsafe.BitCast<T, int>(item));
            return;
        }

        if (Slots == 16 && sizeof(T) == sizeof(long))
        {
            // The first load begins in the keys, and that lane is never chosen.
            for (var at = Slots - Vector<long>.Count; at >= 0; at -= Vector<long>.Count)
            {
                MoveFrom((long*)items, at, step: -1, firstSlot: slot + 1);
            }

            items[slot] = item;
            return;
        }

        for (var i = Slots - 1; i > slot; i--)
        {
            items[i] = items[i - 1];
        }

        items[slot] = item;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void ShiftDown<T>(T* items, int slot)
        where T : unmanaged
    {
        if (Slots == 16 && sizeof(T) == sizeof(int))
        {
            Lanes.ShiftDown16((int*)items, slot);
            return;
        }

        if (Slots == 16 && sizeof(T) == sizeof(long))
        {
            // The last step overlaps the one before it, so that no load leaves the line.
            for (var at = 0; at < Slots; at += Vector<long>.Count)
            {
                MoveFrom((long*)items, Math.Min(at, Slots - 1 - Vector<long>.Count), step: 1, firstSlot: slot);
            }

            return;
        }

        for (var i = slot; i < Slots - 1; i++)
        {
            items[i] = items[i + 1];
        }
    }

    /// <summary>
    /// In one vector, gives each item from a slot on its neighbour's value. A loop would branch on the slot, and so
    /// wait for the line.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void MoveFrom(long* items, int at, int step, int firstSlot)
    {
        var stays = Vector.LessThan(Vector<long>.Indices, new Vector<long>(firstSlot - at));
        Vector.ConditionalSelect(stays, Vector.Load(items + at), Vector.Load(items + at + step)).Store(items + at);
    }
}
