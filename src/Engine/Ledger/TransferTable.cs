using System.Runtime.CompilerServices;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Ledger;

/// <summary>
/// The records of transfers and waiting cancels, by number and by id. Numbers are reused. Ids lie apart from the
/// records, since searches and scans read the records alone.
/// </summary>
internal sealed class TransferTable : IDisposable
{
    public const int MaxTransfers = 2_000_000_000;

    /// <summary>A longer id that is read from the file needs an array.</summary>
    private const int UsualIdBytes = 128;

    private readonly TextIndex _index = new();
    private readonly NumberPool _numbers = new(MaxTransfers, "transfers");
    private readonly NativeArray<Transfer> _records = new();
    private readonly BlockAllocator _allocator;
    private readonly TransferIds _ids;
    private readonly NumberPool _longAmountNumbers = new(MaxTransfers, "transfers");
    private readonly NativeArray<StoredText> _longAmounts = new();
    private readonly NativeArray<int> _rareCurrencies = new();

    public TransferTable(BlockAllocator allocator, IdFileOptions? idFile = null) =>
        (_allocator, _ids) = (allocator, new TransferIds(_records, allocator, idFile));

    /// <summary>A record is about to be blanked. Until then, one that has arrived changes only in its state.</summary>
    public event Action<int>? Removing;

    /// <summary>
    /// Every number in use is below this. One that was ever in use can be read, and is blank if free.
    /// </summary>
    public int Limit => _numbers.Limit;

    public int Count => _numbers.Count;

    public long ReservedBytes =>
        _index.ReservedBytes + _records.BytesHeldFor(_numbers) + IdBytes + _rareCurrencies.BytesHeldFor(_numbers)
        + _longAmounts.BytesHeldFor(_longAmountNumbers);

    /// <summary>The part of <see cref="ReservedBytes"/> that holds ids.</summary>
    public long IdBytes => _ids.ReservedBytes;

    /// <inheritdoc cref="TransferIds.FileBytes"/>
    public long IdFileBytes => _ids.FileBytes;

    public ref Transfer this[int number] => ref _records[number];

    /// <summary>Whether adding so many records could move the others in memory.</summary>
    public bool MayMoveWithin(int records) => (long)Limit + records > _records.Capacity;

    public void PrefetchSlot(ulong hash) => _index.PrefetchSlot(hash);

    [SkipLocalsInit]
    public ulong HashOf(int number) => TextIndex.Hash(IdOf(number, stackalloc byte[UsualIdBytes]));

    public void PrefetchRecord(int number) => _records.Prefetch(number);

    public void PrefetchId(int number) => _ids.Prefetch(number);

    /// <summary>
    /// The id as it was given, which may lie in a buffer of at least <see cref="PackedUuid.TextBytes"/>.
    /// </summary>
    public ReadOnlySpan<byte> IdOf(int number, Span<byte> buffer) => _ids.Of(number, buffer);

    /// <inheritdoc cref="IdFile.LetGoIfDue"/>
    public void LetGoOfIds() => _ids.LetGoIfDue();

    /// <summary>
    /// The amount as it was given, in the table or else in a buffer of <see cref="PackedAmount.TextBytes"/>.
    /// </summary>
    public ReadOnlySpan<byte> AmountText(PackedAmount amount, Span<byte> buffer) =>
        amount.IsText ? _longAmounts[amount.TextNumber].Bytes : amount.Unpack(buffer);

    public ExactAmount ValueOf(PackedAmount amount) => amount.IsText
        ? ExactAmount.Parse(_longAmounts[amount.TextNumber].Bytes)
        : new ExactAmount(amount.Units, amount.Scale);

    /// <summary>Whether the amount has the value of a text, however each is spelled.</summary>
    public bool HasValue(PackedAmount amount, ReadOnlySpan<byte> text) =>
        ExactAmount.Compare(AmountText(amount, stackalloc byte[PackedAmount.TextBytes]), text) == 0;

    /// <summary>The number of a record's currency.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int CurrencyOf(int number)
    {
        var currency = _records[number].ShortCurrency;
        return currency < Transfer.FirstRareCurrency ? currency : _rareCurrencies[number];
    }

    public void SetCurrency(int number, int currency)
    {
        _records[number].ShortCurrency = Math.Min(currency, Transfer.FirstRareCurrency);
        if (currency >= Transfer.FirstRareCurrency)
        {
            _rareCurrencies.EnsureCapacity(number + 1);
            _rareCurrencies[number] = currency;
        }
    }

    /// <returns>The id's number, or -1.</returns>
    public int Find(ReadOnlySpan<byte> id, ulong hash) => _index.Find(id, hash, new Owner(this));

    /// <summary>A blank record for an id that is known to be absent. The caller gives it a state at once.</summary>
    public int Add(ReadOnlySpan<byte> id, ulong hash)
    {
        var number = _numbers.Take();
        _records.EnsureCapacity(Limit);
        _records[number].State = _ids.Set(number, id) ? TransferState.HasPackedId : TransferState.None;
        _index.Add(hash, number);
        return number;
    }

    /// <summary>Gives a record its amount, once.</summary>
    public void SetAmount(int number, ReadOnlySpan<byte> text)
    {
        if (!PackedAmount.TryPack(text, out var amount))
        {
            amount = PackedAmount.OfText(_longAmountNumbers.Take());
            _longAmounts.EnsureCapacity(_longAmountNumbers.Limit);
            _longAmounts[amount.TextNumber] = new StoredText(text, _allocator);
        }

        _records[number].Amount = amount;
    }

    /// <param name="number">The record.</param>
    /// <param name="hash">Its <see cref="HashOf"/>.</param>
    public void Remove(int number, ulong hash)
    {
        Removing?.Invoke(number);
        ref var record = ref _records[number];
        _index.Remove(hash, number);
        _ids.Free(number);
        if (record.Amount is { IsText: true, TextNumber: var text })
        {
            _longAmounts[text].Free(_allocator);
            if (_longAmountNumbers.Give(text))
            {
                _longAmounts.ReleaseRegionOf(text);
            }
        }

        record = default;
        if (_numbers.Give(number))
        {
            _records.ReleaseRegionOf(number);
            _rareCurrencies.ReleaseRegionOf(number);
            _ids.ReleaseRegionOf(number);
        }
    }

    public void Dispose()
    {
        _index.Dispose();
        _records.Dispose();
        _ids.Dispose();
        _longAmounts.Dispose();
        _rareCurrencies.Dispose();
    }

    private readonly struct Owner(TransferTable table) : ITextOwner
    {
        [SkipLocalsInit]
        public bool Has(int number, ReadOnlySpan<byte> text) =>
            table.IdOf(number, stackalloc byte[UsualIdBytes]).SequenceEqual(text);
    }
}

internal readonly struct TransferOrder(TransferTable transfers) : ITimeOrder<int>
{
    public long TimeOf(in int item) => transfers[item].Time;

    public int TieOf(in int item) => item;
}
