using System.Runtime.InteropServices;
using LHGstore.Engine.Ledger;
using LHGstore.Engine.Memory;
using LHGstore.Engine.Parts;

namespace LHGstore.Analytics.Cluster;

/// <summary>
/// One part of a graph: for each of its accounts the transfers that it paid, whole, and who paid it and when; and for
/// each of its ids where that transfer lies. It decides nothing. Its owner has admitted what it is sent, in
/// PartGraph.Changes.cs. Entries past retention linger, so readers give the horizon.
/// </summary>
internal sealed partial class PartGraph : IDisposable
{
    private const int MaxAccounts = 1_000_000_000;

    /// <summary>The list of the cancels that wait for their transfers. Two lists for each account follow it.</summary>
    private const int Waiting = 0;

    private const int AccountsPerSweep = 512;
    private const int IdChunksPerSweep = 8;

    private readonly BlockAllocator _allocator = new();
    private readonly TextIndex _byKey;
    private readonly EntryWriter _entries;
    private readonly TransferFilter _filter;
    private readonly long _expiryStep;
    private (long Before, int Account)? _sweep;

    public PartGraph(int index, PartSetup setup, IdFileOptions? idFile)
    {
        (Index, Partitioning, _expiryStep) = (index, setup.Partitioning, setup.ExpiryStep);
        _filter = new TransferFilter(setup.MinAmount, setup.IgnoreAccounts);
        Accounts = new NameTable(_allocator, MaxAccounts, "accounts in a part");
        (_byKey, Lists, Ids) = (new TextIndex(), new EntryLists(_allocator), new IdLocators(_allocator, idFile));
        _entries = new EntryWriter(Lists.Texts);
        Lists.EnsureCapacity(Waiting + 1);
    }

    public int Index { get; }

    public Partitioning Partitioning { get; }

    /// <summary>Its own. A number below the limit that is not in use has an empty name, and no entries.</summary>
    public NameTable Accounts { get; }

    public IdLocators Ids { get; }

    public EntryLists Lists { get; }

    /// <summary>Those that its accounts paid and that are not cancelled.</summary>
    public long Transfers { get; private set; }

    public long Oldest { get; private set; } = long.MaxValue;

    /// <summary>Entries older than this may be gone.</summary>
    public long ExpiredBefore { get; set; } = long.MinValue;

    public long ReservedBytes =>
        _allocator.ReservedBytes + _byKey.ReservedBytes + Accounts.ReservedBytes + Lists.ReservedBytes
        + Ids.ReservedBytes;

    public static int ListOf(int account, Direction direction) => Waiting + 1 + (2 * account) + (int)direction;

    /// <summary>
    /// Oldest first. What an account paid includes cancelled transfers. It holds until the next call.
    /// </summary>
    public EntryReader Entries(int account, Direction direction, long from, long to = long.MaxValue) =>
        Lists.Between(ListOf(account, direction), from, to);

    /// <summary>What an account paid at one time to an account of this name, and perhaps to a few others.</summary>
    public EntryReader PaidTo(int payer, ReadOnlySpan<byte> payee, long time)
    {
        var mark = Place.MarkOf(payee);
        return Lists.Between(
            ListOf(payer, Direction.Out), Place.Of(time, mark, 0), Place.Of(time, mark, ushort.MaxValue));
    }

    /// <summary>Writes whatever it has under an id at a place that <see cref="Ids"/> of some part has named.</summary>
    public void WriteRecords(Locator place, ReadOnlySpan<byte> id, WireWriter reply)
    {
        Span<byte> buffer = stackalloc byte[PackedUuid.TextBytes];
        var at = Place.Of(place.Time, place.Payee, Entry.MarkOfId(id));
        List<int> payers = [];
        _byKey.Find([], Spread(place.Payer), new NumberCollector(payers));
        foreach (var payer in payers)
        {
            foreach (var entry in Lists.Between(ListOf(payer, Direction.Out), at, at))
            {
                if (entry.Id(buffer).SequenceEqual(id))
                {
                    WriteRecord(payer, entry, reply);
                }
            }
        }

        foreach (var entry in Lists.Between(Waiting, at, at))
        {
            if ((entry.State & EntryState.Met) == 0 && entry.Id(buffer).SequenceEqual(id))
            {
                reply.Cancel(entry.Time, id);
            }
        }
    }

    /// <summary>
    /// Writes the events that would bring an empty ledger to the state of something that an account paid.
    /// </summary>
    public void WriteRecord(int payer, Entry paid, WireWriter reply)
    {
        var id = paid.Id(stackalloc byte[PackedUuid.TextBytes]);
        var hasOwnTime = (paid.State & EntryState.HasOwnTime) != 0;
        reply.Transfer(paid.Time, hasOwnTime, id, Accounts[payer], paid.Other, paid.Amount, paid.Currency);
        if (!paid.Stands)
        {
            reply.Cancel(paid.Time, id);
        }
    }

    public void WriteWaiting(WireWriter reply)
    {
        Span<byte> buffer = stackalloc byte[PackedUuid.TextBytes];
        foreach (var entry in Lists.Between(Waiting, long.MinValue, long.MaxValue))
        {
            _ = (entry.State & EntryState.Met) == 0 ? reply.Cancel(entry.Time, entry.Id(buffer)) : reply;
        }

        reply.End();
    }

    /// <summary>Reclaims a little of what is older than a time.</summary>
    public void Expire(long before)
    {
        Ids.LetGoIfDue();
        if (_sweep is null && before != long.MinValue && Oldest < before - _expiryStep)
        {
            (_sweep, ExpiredBefore) = ((before, 0), Math.Max(ExpiredBefore, before));
            Lists.RemoveUntil(Waiting, before - 1);
        }

        if (_sweep is not var (time, account))
        {
            return;
        }

        for (var end = Math.Min(Accounts.Limit, account + AccountsPerSweep); account < end; account++)
        {
            ExpireAccount(account, time - 1);
        }

        var hasOldIds = true;
        for (var chunks = 0; hasOldIds && chunks < IdChunksPerSweep; chunks++)
        {
            hasOldIds = Ids.ExpireSome(time);
        }

        var isDone = account >= Accounts.Limit && !hasOldIds;
        _sweep = isDone ? null : (time, account);
        Oldest = isDone ? time : Oldest;
    }

    public void Dispose()
    {
        _byKey.Dispose();
        Ids.Dispose();
        Lists.Dispose();
        Accounts.Dispose();
        _allocator.Dispose();
    }

    private static ulong Spread(uint key) => TextIndex.Hash(MemoryMarshal.AsBytes(new ReadOnlySpan<uint>(in key)));

    private uint KeyOf(ReadOnlySpan<byte> text) => Partitioning.KeyOf(Partitioning.Hash(text));

    private int FindOrAdd(ReadOnlySpan<byte> name, uint key)
    {
        var account = Accounts.Find(name);
        if (account < 0)
        {
            account = Accounts.Retain(name, TextIndex.Hash(name));
            _byKey.Add(Spread(key), account);
            Lists.EnsureCapacity(ListOf(Accounts.Limit, Direction.Out));
        }

        return account;
    }

    private void ExpireAccount(int account, long until)
    {
        foreach (var entry in Entries(account, Direction.Out, long.MinValue, until))
        {
            Transfers -= entry.Stands ? 1 : 0;
        }

        Lists.RemoveUntil(ListOf(account, Direction.Out), until);
        Lists.RemoveUntil(ListOf(account, Direction.In), until);
        ReleaseIfEmpty(account);
    }

    private void ReleaseIfEmpty(int account)
    {
        var entries = Lists.CountOf(ListOf(account, Direction.Out)) + Lists.CountOf(ListOf(account, Direction.In));
        if (entries == 0 && !Accounts[account].IsEmpty)
        {
            _byKey.Remove(Spread(KeyOf(Accounts[account])), account);
            Accounts.Release(account);
        }
    }
}
