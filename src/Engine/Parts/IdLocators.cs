using LHGstore.Engine.Ledger;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Parts;

/// <summary>Where a transfer may be found.</summary>
/// <param name="Payer">The key of the account that paid it.</param>
/// <param name="Time">When.</param>
/// <param name="Payee">The <see cref="Place.MarkOf"/> of the other account.</param>
internal readonly record struct Locator(uint Payer, long Time, ushort Payee);

/// <summary>
/// From the hash of an id to where its transfer lies. It keeps no text, so it may name a place in vain, and the payer
/// settles that. Only an index is in memory. It tells nearly every new id by itself, and else leads to the log.
/// </summary>
internal sealed class IdLocators(BlockAllocator allocator, IdFileOptions? file) : IDisposable
{
    private readonly TextIndex _index = new();
    private readonly LocatorLog _log = new(allocator, file);
    private readonly List<int> _numbers = [];
    private LoggedLocator[] _taken = [];

    public long ReservedBytes => _index.ReservedBytes;

    public void Prefetch(ulong hash) => _index.PrefetchSlot(Mix(hash));

    public void Add(ulong hash, Locator locator) =>
        _index.Add(Mix(hash), _log.Append(new LoggedLocator(hash, locator.Time, locator.Payer, locator.Payee)));

    /// <summary>Replaces the list with the places that the id may have.</summary>
    public void Find(ulong hash, List<Locator> found)
    {
        found.Clear();
        foreach (var number in NumbersOf(hash))
        {
            var logged = _log[number];
            if (logged.Hash == hash)
            {
                found.Add(new Locator(logged.Payer, logged.Time, logged.Payee));
            }
        }
    }

    public void Remove(ulong hash, Locator locator)
    {
        foreach (var number in NumbersOf(hash))
        {
            if (_log[number] == new LoggedLocator(hash, locator.Time, locator.Payer, locator.Payee))
            {
                _index.Remove(Mix(hash), number);
                return;
            }
        }
    }

    /// <summary>
    /// Drops a few hundred that are older than a time. The younger ones among them are logged again, so that a stray
    /// time holds no others back.
    /// </summary>
    /// <returns>False once at most about half of those that it has are older.</returns>
    public bool ExpireSome(long before)
    {
        _taken = _taken.Length > 0 ? _taken : new LoggedLocator[LocatorLog.ChunkSize];
        var first = _log.TakeChunkBefore(before, _taken);
        if (first < 0)
        {
            return false;
        }

        foreach (var each in _taken)
        {
            Prefetch(each.Hash);
        }

        // The chunk's numbers may be given out again at once, so all leave the index before any returns.
        var kept = 0;
        for (var i = 0; i < _taken.Length; i++)
        {
            if (NumbersOf(_taken[i].Hash).Contains(first + i))
            {
                _index.Remove(Mix(_taken[i].Hash), first + i);
                _taken[kept] = _taken[i];
                kept += _taken[i].Time >= before ? 1 : 0;
            }
        }

        foreach (var each in _taken.AsSpan(0, kept))
        {
            _index.Add(Mix(each.Hash), _log.Append(each));
        }

        return true;
    }

    /// <inheritdoc cref="ScratchFile.LetGoIfDue"/>
    public void LetGoIfDue() => _log.LetGoIfDue();

    public void Dispose()
    {
        _index.Dispose();
        _log.Dispose();
    }

    /// <summary>The high bits have chosen the part, so they are much alike.</summary>
    private static ulong Mix(ulong hash) => hash * 0x9E3779B97F4A7C15;

    private List<int> NumbersOf(ulong hash)
    {
        _numbers.Clear();
        _index.Find([], Mix(hash), new NumberCollector(_numbers));
        return _numbers;
    }
}

/// <summary>Takes note of every number under a hash, by denying that it is the one sought.</summary>
internal readonly struct NumberCollector(List<int> numbers) : ITextOwner
{
    public bool Has(int number, ReadOnlySpan<byte> text)
    {
        numbers.Add(number);
        return false;
    }
}
