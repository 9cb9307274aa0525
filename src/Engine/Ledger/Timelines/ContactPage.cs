using System.Diagnostics;
using System.Runtime.CompilerServices;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Ledger;

/// <summary>
/// Up to 128 contacts in one native block, as a 16-byte value whose default is empty. A contact that its
/// <see cref="ContactPacking"/> cannot hold makes it choose another.
/// </summary>
internal unsafe struct ContactPage
{
    public const int MostContacts = 128;

    // _block:  | 63..56 | 55..48               | 47..0   |
    //          | count  | granules in the block | address |
    // _times:  | 63   | 62..56  | 55..16                    | 15..0                            |
    //          | zero | packing | origin in seconds, signed | steps from the origin to the end |
    private const int GranulesShift = Pages.AddressBits;
    private const int CountShift = 56;
    private const int PackingShift = 56;
    private const int OriginShift = 16;
    private const int StepBits = 28;

    private ulong _block;
    private ulong _times;

    public readonly int Count => (int)(_block >> CountShift);

    public readonly ContactRun Contacts
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(Address, Count, Origin, Packing);
    }

    private readonly byte* Address => (byte*)(_block & ((1UL << GranulesShift) - 1));

    private readonly int Capacity => (byte)(_block >> GranulesShift) * ChunkHeap.Granule;

    private readonly int Bytes => Count * Packing.Stride;

    private readonly ContactPacking Packing => new((byte)(_times >> PackingShift));

    private readonly long Origin =>
        ((long)_times << (64 - PackingShift) >> (64 - PackingShift + OriginShift)) * ContactPacking.Second;

    /// <summary>
    /// False only where every contact is earlier. It reads no contact, and errs by under five minutes.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool MayHaveSince(long time) =>
        Count > 0 && (time < Origin + ((long)(ushort)_times << StepBits) || (ushort)_times == ushort.MaxValue);

    /// <summary>Requests the cache lines of the last nine contacts or so.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void PrefetchEnd()
    {
        if (Count > 0)
        {
            Prefetch.Line((nint)Address + Bytes);
            Prefetch.Line((nint)Address + Math.Max(0, Bytes - 64));
        }
    }

    /// <summary>Requests the first three cache lines.</summary>
    public readonly void PrefetchStart()
    {
        Prefetch.Line((nint)Address);
        Prefetch.Line((nint)Address + Math.Min(64, Bytes));
        Prefetch.Line((nint)Address + Math.Min(128, Bytes));
    }

    /// <param name="at">The contact's place.</param>
    /// <param name="contact">What to insert.</param>
    /// <param name="allocator">Where the block comes from.</param>
    /// <param name="spare">How many more to make room for, at least, if the block must grow.</param>
    public void Insert(int at, Contact contact, BlockAllocator allocator, int spare)
    {
        Debug.Assert(Count < MostContacts && (uint)at <= Count, "A full page is split first.");
        var (packing, count) = (Packing, Count);
        spare = Math.Max(spare, count / 8);
        if (count == 0 || !packing.TryCount(contact, Origin, out var units))
        {
            Repack(at, contact, allocator, spare);
            return;
        }

        if (Bytes + packing.Stride > Capacity)
        {
            Resize(Math.Min(MostContacts, count + 1 + spare) * packing.Stride, allocator);
        }

        var place = Address + (at * packing.Stride);
        if (at < count)
        {
            Move(place, place + packing.Stride, (count - at) * packing.Stride);
        }

        packing.Write(place, units, contact.Account);
        _block += 1UL << CountShift;
        NoteTime(contact.Time);
    }

    public void RemoveAt(int at, BlockAllocator allocator)
    {
        Debug.Assert((uint)at < Count, "Only a contact that is there is removed.");
        var stride = Packing.Stride;
        var place = Address + (at * stride);
        Move(place + stride, place, (Count - at - 1) * stride);
        _block -= 1UL << CountShift;
        if (Count == 0)
        {
            Free(allocator);
        }
        else if (Capacity >= Bytes + (Bytes / 4) + (2 * ChunkHeap.Granule))
        {
            Resize(Bytes + stride, allocator);
        }
    }

    public void Relocate(BlockAllocator allocator) =>
        _block = BlockWord(allocator.Relocate((nint)Address, Capacity), Capacity, Count);

    /// <summary>Moves the later half to a new page.</summary>
    public ContactPage Split(BlockAllocator allocator)
    {
        var (later, kept) = (this, Count / 2);
        var bytes = BlockAllocator.RoundUp((Count - kept + 1) * Packing.Stride);
        later._block = BlockWord(allocator.Allocate(bytes), bytes, Count - kept);
        Move(Address + (kept * Packing.Stride), later.Address, later.Bytes);
        _block = BlockWord((nint)Address, Capacity, kept);
        Resize(Bytes + Packing.Stride, allocator);
        return later;
    }

    private static ulong BlockWord(nint address, int capacity, int count) =>
        (ulong)address | ((ulong)(capacity / ChunkHeap.Granule) << GranulesShift) | ((ulong)count << CountShift);

    private static void Move(byte* from, byte* to, int bytes) =>
        new ReadOnlySpan<byte>(from, bytes).CopyTo(new Span<byte>(to, bytes));

    private void NoteTime(long time)
    {
        var steps = (ushort)Math.Min(ushort.MaxValue, ((time - Origin) >> StepBits) + 1);
        _times += (ulong)Math.Max(0, steps - (ushort)_times);
    }

    private void Free(BlockAllocator allocator)
    {
        if (Capacity > 0)
        {
            allocator.Free((nint)Address, Capacity);
        }

        this = default;
    }

    private void Resize(int bytes, BlockAllocator allocator)
    {
        bytes = BlockAllocator.RoundUp(bytes);
        var block = allocator.Allocate(bytes);
        Move(Address, (byte*)block, Bytes);
        allocator.Free((nint)Address, Capacity);
        _block = BlockWord(block, bytes, Count);
    }

    [SkipLocalsInit]
    private void Repack(int at, Contact added, BlockAllocator allocator, int spare)
    {
        Span<Contact> all = stackalloc Contact[Count + 1];
        var old = Contacts;
        for (var i = 0; i < all.Length; i++)
        {
            all[i] = i == at ? added : old[i < at ? i : i - 1];
        }

        Free(allocator);
        var (packing, origin) = ContactPacking.For(all);
        var bytes = BlockAllocator.RoundUp(Math.Min(MostContacts, all.Length + spare) * packing.Stride);
        _block = BlockWord(allocator.Allocate(bytes), bytes, all.Length);
        var seconds = (ulong)(origin / ContactPacking.Second) << OriginShift;
        _times = ((ulong)packing.Bits << PackingShift) | (seconds & ((1UL << PackingShift) - 1));
        for (var i = 0; i < all.Length; i++)
        {
            var fits = packing.TryCount(all[i], origin, out var units);
            Debug.Assert(fits, "A packing holds the contacts that it was chosen for.");
            packing.Write(Address + (i * packing.Stride), units, all[i].Account);
        }

        NoteTime(all[^1].Time);
    }
}
