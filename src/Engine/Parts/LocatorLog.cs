using System.Runtime.InteropServices;
using LHGstore.Engine.Ledger;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Parts;

/// <summary>A <see cref="Locator"/>, and the hash of its id.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 2)]
internal readonly record struct LoggedLocator(ulong Hash, long Time, uint Payer, ushort Payee);

/// <summary>
/// Numbered locators, in chunks that are filled one at a time. A full chunk goes to a scratch file, or stays in memory
/// where there is none or that fails.
/// </summary>
internal sealed unsafe class LocatorLog(BlockAllocator allocator, IdFileOptions? options) : IDisposable
{
    public const int ChunkSize = 512;

    private const int MostChunks = TransferTable.MaxTransfers / ChunkSize;
    private const int ChunksBetweenTries = 64;

    private static readonly int ChunkBytes = ChunkSize * sizeof(LoggedLocator);

    /// <summary>By chunk; zero for one that is in the file, or free.</summary>
    private readonly List<nint> _blocks = [];
    private readonly Stack<int> _free = new();

    /// <summary>The full chunks, by the median of their times.</summary>
    private readonly PriorityQueue<int, long> _full = new();
    private ScratchFile? _file;
    private int _open;
    private int _filled = ChunkSize;
    private int _chunksUntilTry;
    private bool _isRefused;

    public LoggedLocator this[int number]
    {
        get
        {
            var one = default(LoggedLocator);
            Read(number, new Span<LoggedLocator>(ref one));
            return one;
        }
    }

    /// <returns>Its number.</returns>
    public int Append(LoggedLocator locator)
    {
        if (_filled == ChunkSize)
        {
            Open();
        }

        var number = (_open * ChunkSize) + _filled;
        InMemory(_open)[_filled++] = locator;
        if (_filled == ChunkSize)
        {
            Seal(_open);
        }

        return number;
    }

    /// <summary>Copies out a full chunk of which at least half is older than a time, and frees its numbers.</summary>
    /// <returns>Its first number, or -1 where there is none.</returns>
    public int TakeChunkBefore(long time, Span<LoggedLocator> locators)
    {
        if (!_full.TryPeek(out var chunk, out var median) || median >= time)
        {
            return -1;
        }

        Read(chunk * ChunkSize, locators);
        FreeBlock(chunk);
        _free.Push(_full.Dequeue());
        return chunk * ChunkSize;
    }

    /// <inheritdoc cref="ScratchFile.LetGoIfDue"/>
    public void LetGoIfDue() => _file?.LetGoIfDue();

    public void Dispose() => _file?.Dispose();

    private Span<LoggedLocator> InMemory(int chunk) => new((void*)_blocks[chunk], ChunkSize);

    private void Read(int number, Span<LoggedLocator> locators)
    {
        if (_blocks[number / ChunkSize] != 0)
        {
            InMemory(number / ChunkSize).Slice(number % ChunkSize, locators.Length).CopyTo(locators);
        }
        else
        {
            _file!.Read((long)number * sizeof(LoggedLocator), MemoryMarshal.AsBytes(locators));
        }
    }

    private void Open()
    {
        if (!_free.TryPop(out _open))
        {
            _open = _blocks.Count < MostChunks
                ? _blocks.Count
                : throw new LedgerFullException("ids in a part", TransferTable.MaxTransfers);
            _blocks.Add(0);
        }

        (_blocks[_open], _filled) = (allocator.Allocate(ChunkBytes), 0);
    }

    private void Seal(int chunk)
    {
        Span<long> times = stackalloc long[ChunkSize];
        var locators = InMemory(chunk);
        for (var i = 0; i < ChunkSize; i++)
        {
            times[i] = locators[i].Time;
        }

        times.Sort();
        _full.Enqueue(chunk, times[ChunkSize / 2]);
        if (options is not null && --_chunksUntilTry < 0)
        {
            File(chunk, options);
        }
    }

    private void File(int chunk, IdFileOptions filing)
    {
        try
        {
            _file ??= new ScratchFile(filing.Directory, readsAhead: false);
            _file.Write((long)chunk * ChunkBytes, MemoryMarshal.AsBytes(InMemory(chunk)));
            FreeBlock(chunk);
            (_isRefused, _chunksUntilTry) = (false, 0);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            if (!_isRefused)
            {
                filing.OnRefused(error.Message);
            }

            (_isRefused, _chunksUntilTry) = (true, ChunksBetweenTries);
        }
    }

    private void FreeBlock(int chunk)
    {
        if (_blocks[chunk] != 0)
        {
            allocator.Free(_blocks[chunk], ChunkBytes);
            _blocks[chunk] = 0;
        }
    }
}
