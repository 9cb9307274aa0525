using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LHGstore.Analytics.Fraud;
using LHGstore.Engine.Ledger;
using LHGstore.Engine.Memory;

namespace LHGstore.Analytics.Cluster;

/// <summary>
/// What an owner has of the timelines: every contact from <see cref="WholeFrom"/> on, and the earlier stretches that
/// it has fetched. It sees every batch, so what it has stays true. Accounts have the ledger's numbers, which it keeps
/// in use. Searching threads read it, and it changes only while none searches.
/// </summary>
internal sealed class ContactCache(PaymentLedger ledger) : IDisposable
{
    public const int BytesPerContact = 12;

    private const int BytesPerAccount = 80;
    private const int BytesPerStretch = 48;
    private const int PrefetchGroup = 32;

    /// <summary>A timeline this long also gets a set of its counterparties, until that is as large.</summary>
    private const int LongTimeline = 256;

    private readonly NativeArray<Timelines> _timelines = new();
    private readonly Dictionary<int, HashSet<int>?> _counterparties = [];
    private readonly BitSet _held = new();

    // By key, a place in the list of stretches. The first is that of every timeline of which nothing was fetched.
    private readonly NativeArray<int> _stretchOf = new();
    private readonly List<Stretch> _stretches = [default];
    private BlockAllocator _allocator = new();

    /// <summary>An estimate, which counts the accounts' names too.</summary>
    public long Bytes { get; private set; }

    public long ReservedBytes => _allocator.ReservedBytes + _timelines.ReservedBytes + _stretchOf.ReservedBytes;

    public long WholeFrom { get; private set; } = long.MaxValue;

    /// <summary>How many contacts it has from <see cref="WholeFrom"/> on, with those cancelled of late.</summary>
    public long WholeCount { get; private set; }

    /// <summary>No contact that it has had is later.</summary>
    public long Latest { get; private set; } = long.MinValue;

    /// <summary>Numbers one direction of one account.</summary>
    public static int KeyOf(int account, Direction direction) => (2 * account) + (int)direction;

    public static (int Account, Direction Direction) SideOf(int key) => (key / 2, (Direction)(key % 2));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref readonly Timeline Timeline(int key) => ref _timelines[key >> 1][key & 1];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref readonly Timelines TimelinesOf(int account) => ref _timelines[account];

    public void Prefetch(int account) => _timelines.Prefetch(account);

    /// <summary>Whether any of the timeline has been fetched.</summary>
    public bool IsKnown(int key) => _stretchOf[key] > 0;

    /// <summary>No fewer than the whole timeline has, if it <see cref="IsKnown"/>.</summary>
    public int AtMost(int key) => StretchOf(key).AtMost;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Covers(int key, long from, long to) => from >= WholeFrom || Missing(key, new(from, to)).IsEmpty;

    public TimeRange Missing(int key, TimeRange range) => range.From >= WholeFrom
        ? TimeRange.Empty
        : TimeCover.Missing(CoverOf(key), range with { To = Math.Min(range.To, WholeFrom - 1) });

    /// <summary>The other ends of a long timeline's known contacts, and perhaps more; null if they are many.</summary>
    public HashSet<int>? CounterpartiesOf(int key) =>
        Timeline(key).Count >= LongTimeline ? _counterparties.GetValueOrDefault(key) : null;

    /// <summary>Call it whenever the ledger may have numbered more accounts.</summary>
    public void MakeRoom()
    {
        _timelines.EnsureCapacity(ledger.Accounts.Limit + 1);
        _stretchOf.EnsureCapacity(KeyOf(ledger.Accounts.Limit + 1, Direction.Out));
    }

    /// <summary>Keeps an account's number until <see cref="DropBefore"/>.</summary>
    public void Hold(int account)
    {
        if (!_held.Contains(account))
        {
            _held.Add(account);
            ledger.Accounts.Retain(account);
            Bytes += BytesPerAccount;
        }
    }

    public int Hold(ReadOnlySpan<byte> name) => Hold(name, TextIndex.Hash(name));

    /// <summary>Takes an answer to <see cref="Question.Contacts"/>.</summary>
    public void Fill(int key, ref WireReader answer)
    {
        var atMost = answer.Count();
        Span<ulong> hashes = stackalloc ulong[PrefetchGroup];
        for (var count = PrefetchGroup; count == PrefetchGroup;)
        {
            count = PrefetchNames(answer, hashes);
            foreach (var hash in hashes[..count])
            {
                var other = answer.Text();
                var time = answer.Word();
                if (!Covers(key, time, time))
                {
                    Insert(key, new Contact(time, Hold(other, hash)));
                }
            }
        }

        answer.Text();
        AddCover(key, new TimeRange(answer.Word(), answer.Word()), atMost);
    }

    /// <summary>Takes the contacts of a <see cref="SincePage"/>. Nothing may be read until the last is in.</summary>
    public void FillRecent(ref WireReader answer)
    {
        for (var payerName = answer.Text(); !payerName.IsEmpty; payerName = answer.Text())
        {
            var payer = Hold(payerName);
            for (var name = answer.Text(); !name.IsEmpty; name = answer.Text())
            {
                var (payee, at) = (Hold(name), answer.Word());
                InsertUnlessCovered(KeyOf(payer, Direction.Out), new Contact(at, payee));
                InsertUnlessCovered(KeyOf(payee, Direction.In), new Contact(at, payer));
                WholeCount += 2;
            }
        }
    }

    /// <summary>Follows the last page of every part.</summary>
    public void NoteWholeFrom(long time) => WholeFrom = time;

    /// <summary>Follows the batch that the ledger has just applied.</summary>
    public void FollowBatch()
    {
        MakeRoom();
        for (var added = ledger.Added; !added.IsEmpty; added = added[Math.Min(added.Length, PrefetchGroup)..])
        {
            Add(added[..Math.Min(added.Length, PrefetchGroup)]);
        }

        foreach (var number in ledger.Cancelled)
        {
            ref readonly var record = ref ledger.Transfers[number];
            if (record.Has(TransferState.Visible) && record.Time >= ledger.Horizon)
            {
                Remove(KeyOf(record.From, Direction.Out), new Contact(record.Time, record.To));
                Remove(KeyOf(record.To, Direction.In), new Contact(record.Time, record.From));
            }
        }
    }

    /// <summary>
    /// Forgets all that was fetched, and all else before a time. Nobody may still use the number of an account that
    /// only this held.
    /// </summary>
    public void DropBefore(long time)
    {
        using var old = _allocator;
        (_allocator, WholeFrom, WholeCount, Bytes) = (new(), Math.Max(WholeFrom, time), 0, 0);
        _stretches.RemoveRange(1, _stretches.Count - 1);
        _stretchOf.Release(0, _stretchOf.Capacity);
        _counterparties.Clear();
        for (var account = _held.Next(0); account >= 0; account = _held.Next(account + 1))
        {
            _timelines[Math.Min(account + 8, _timelines.Capacity - 1)][(int)Direction.Out].PrefetchEnd();
            _timelines[Math.Min(account + 8, _timelines.Capacity - 1)][(int)Direction.In].PrefetchEnd();

            // Both ends of a transfer keep it, so an account that keeps nothing is in nobody's timeline.
            var kept = CopyWhole(KeyOf(account, Direction.Out)) + CopyWhole(KeyOf(account, Direction.In));
            (WholeCount, Bytes) = (WholeCount + kept, Bytes + (kept > 0 ? BytesPerAccount : 0));
            if (kept == 0)
            {
                _held.Remove(account);
                ledger.ReleaseAccount(account);
            }
        }
    }

    public void Dispose()
    {
        _timelines.Dispose();
        _stretchOf.Dispose();
        _allocator.Dispose();
    }

    private ref Stretch StretchOf(int key) => ref CollectionsMarshal.AsSpan(_stretches)[_stretchOf[key]];

    private ReadOnlySpan<TimeRange> CoverOf(int key) =>
        !IsKnown(key) ? default : StretchOf(key).Scattered ?? new ReadOnlySpan<TimeRange>(in StretchOf(key).Only);

    private int Hold(ReadOnlySpan<byte> name, ulong hash)
    {
        var account = ledger.Accounts.Retain(name, hash);
        Hold(account);
        ledger.Accounts.Release(account);
        MakeRoom();
        return account;
    }

    /// <returns>How many of the answer's next contacts it has hashed.</returns>
    private int PrefetchNames(WireReader answer, Span<ulong> hashes)
    {
        var count = 0;
        for (; count < hashes.Length && answer.Text() is { IsEmpty: false } name; answer.Word())
        {
            ledger.Accounts.PrefetchSlot(hashes[count++] = TextIndex.Hash(name));
        }

        foreach (var hash in hashes[..count])
        {
            ledger.Accounts.PrefetchName(hash);
        }

        return count;
    }

    private void AddCover(int key, TimeRange range, int atMost)
    {
        var cover = IsKnown(key) ? TimeCover.With(CoverOf(key), range) : null;
        if (cover is null)
        {
            _stretchOf[key] = _stretches.Count;
            _stretches.Add(default);
            Bytes += BytesPerStretch;
        }

        ref var stretch = ref StretchOf(key);
        (stretch.Only, stretch.AtMost) = (cover?[0] ?? range, atMost);
        stretch.Scattered = cover?.Length > 1 ? cover : null;
    }

    private void Add(ReadOnlySpan<Link> links)
    {
        foreach (ref readonly var link in links)
        {
            Prefetch(link.From);
            Prefetch(link.To);
            _stretchOf.Prefetch(KeyOf(link.From, Direction.Out));
            _stretchOf.Prefetch(KeyOf(link.To, Direction.In));
        }

        foreach (ref readonly var link in links)
        {
            Timeline(KeyOf(link.From, Direction.Out)).PrefetchEnd();
            Timeline(KeyOf(link.To, Direction.In)).PrefetchEnd();
        }

        foreach (ref readonly var link in links)
        {
            if (link.IsVisible)
            {
                Add(link.From, Direction.Out, new Contact(link.Time, link.To));
                Add(link.To, Direction.In, new Contact(link.Time, link.From));
                WholeCount += link.Time >= WholeFrom ? 2 : 0;
            }
        }
    }

    private void Add(int account, Direction direction, Contact contact)
    {
        var key = KeyOf(account, direction);
        if (IsKnown(key))
        {
            StretchOf(key).AtMost++;
        }

        // The other end of a contact in the whole range gets one too, and is held then.
        if (Covers(key, contact.Time, contact.Time))
        {
            Hold(contact.Account);
            Insert(key, contact);
        }
    }

    private void Remove(int key, Contact contact)
    {
        if (Covers(key, contact.Time, contact.Time))
        {
            _timelines[key >> 1][key & 1].Remove(contact, _allocator);
            Bytes -= BytesPerContact;
            if (Timeline(key).Count < LongTimeline)
            {
                _counterparties.Remove(key);
            }
        }
    }

    /// <summary>Moves a timeline's contacts from <see cref="WholeFrom"/> on to the present allocator.</summary>
    private int CopyWhole(int key)
    {
        var old = Timeline(key);
        _timelines[key >> 1][key & 1] = default;
        foreach (var contact in WholeFrom > Latest ? default : old.Between(WholeFrom, long.MaxValue))
        {
            Insert(key, contact);
        }

        return Timeline(key).Count;
    }

    private void InsertUnlessCovered(int key, Contact contact)
    {
        if (!Covers(key, contact.Time, contact.Time))
        {
            Insert(key, contact);
        }
    }

    private void Insert(int key, Contact contact)
    {
        ref var timeline = ref _timelines[key >> 1][key & 1];
        timeline.Insert(contact, _allocator);
        (Bytes, Latest) = (Bytes + BytesPerContact, Math.Max(Latest, contact.Time));
        if (timeline.Count < LongTimeline)
        {
            return;
        }

        ref var others = ref CollectionsMarshal.GetValueRefOrAddDefault(_counterparties, key, out var wasLong);
        if (!wasLong)
        {
            others = [];
            foreach (var each in timeline.Between(long.MinValue, long.MaxValue))
            {
                others.Add(each.Account);
            }
        }

        others?.Add(contact.Account);
        others = others?.Count < LongTimeline ? others : null;
    }

    /// <summary>The times that have been fetched of one timeline.</summary>
    private struct Stretch
    {
        public TimeRange Only;

        /// <summary>In place of that, where there are several ranges.</summary>
        public TimeRange[]? Scattered;
        public int AtMost;
    }
}
