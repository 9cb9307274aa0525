using System.Diagnostics;
using System.Runtime.InteropServices;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Parts;

/// <summary>
/// Entries side by side in one native block, in order of their places. The default is empty, and holds no block.
/// </summary>
[StructLayout(LayoutKind.Sequential, Pack = 2)]
internal unsafe struct EntryPage
{
    private nint _block;
    private long _lastTime;
    private uint _lastTie;
    private ushort _capacity;
    private ushort _used;
    private ushort _count;

    public readonly long LastTime => _lastTime;

    public readonly Place Last => new(_lastTime, _lastTie);

    public readonly int Count => _count;

    public readonly Span<byte> Bytes => new((void*)_block, _used);

    /// <summary>The offset of the first entry after this place, or the end.</summary>
    public readonly int OffsetAfter(Place place, EntryTexts texts)
    {
        var at = place.IsBefore(Last) ? 0 : _used;
        while (at < _used && !new Entry(Bytes[at..], texts).IsAfter(place))
        {
            at += Entry.LengthOf(Bytes[at..]);
        }

        return at;
    }

    public readonly void PrefetchEnd() => Prefetch.Line(_block + _used);

    public void Insert(Entry entry, Place place, EntryTexts texts, BlockAllocator allocator)
    {
        var (at, length) = (OffsetAfter(place, texts), entry.Bytes.Length);
        if (_used + length > _capacity)
        {
            Resize(_used + length + (_used / 8), allocator);
        }

        var room = new Span<byte>((void*)_block, _capacity);
        room[at.._used].CopyTo(room[(at + length)..]);
        entry.Bytes.CopyTo(room[at..]);
        (_lastTime, _lastTie) = at == _used ? place : Last;
        (_used, _count) = (checked((ushort)(_used + length)), (ushort)(_count + 1));
    }

    /// <summary>Removes the entries between two offsets, and gives back memory that is no longer needed.</summary>
    public void Remove(int start, int end, EntryTexts texts, BlockAllocator allocator)
    {
        Debug.Assert(start <= end && end <= _used);
        Bytes[end..].CopyTo(Bytes[start..]);
        (_used, _count) = ((ushort)(_used - (end - start)), 0);
        var last = 0;
        for (var at = 0; at < _used; _count++)
        {
            (last, at) = (at, at + Entry.LengthOf(Bytes[at..]));
        }

        (_lastTime, _lastTie) = _used > 0 ? new Entry(Bytes[last..], texts).Place : default;
        if (_used + (_used / 4) + 32 < _capacity || _used == 0)
        {
            Resize(_used, allocator);
        }
    }

    /// <summary>Moves the later half of two or more entries to a new page.</summary>
    public EntryPage Split(EntryTexts texts, BlockAllocator allocator)
    {
        Debug.Assert(_count >= 2);
        var middle = 0;
        for (var kept = 0; kept < _count / 2; kept++)
        {
            middle += Entry.LengthOf(Bytes[middle..]);
        }

        var later = new EntryPage { _lastTime = _lastTime, _lastTie = _lastTie };
        later.Resize(_used - middle, allocator);
        (later._used, later._count) = ((ushort)(_used - middle), (ushort)(_count - (_count / 2)));
        Bytes[middle..].CopyTo(later.Bytes);
        Remove(middle, _used, texts, allocator);
        return later;
    }

    private void Resize(int capacity, BlockAllocator allocator)
    {
        capacity = BlockAllocator.RoundUp(capacity);
        var block = capacity == 0 ? 0 : allocator.Allocate(capacity);
        Bytes.CopyTo(new Span<byte>((void*)block, capacity));
        if (_capacity > 0)
        {
            allocator.Free(_block, _capacity);
        }

        (_block, _capacity) = (block, checked((ushort)capacity));
    }
}
