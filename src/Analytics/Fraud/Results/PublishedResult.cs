using System.IO.Hashing;
using System.Text;
using LHGstore.Analytics.Cluster;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// A standing result's last message, in about a sixth of its JSON. Of the proof it keeps the ids, the start and a
/// checksum of the rest, which is enough to find the same transfers in a ledger.
/// </summary>
internal sealed class PublishedResult
{
    /// <summary>In place of an id's length, which is written one higher.</summary>
    private const int UuidMark = 0;

    [ThreadStatic]
    private static WireWriter? _scratch;

    private readonly byte[] _ids;
    private readonly long _checksum;

    /// <param name="id">The result's id.</param>
    /// <param name="packed">From <see cref="Pack"/>.</param>
    public PublishedResult(string id, ReadOnlySpan<byte> packed)
    {
        var reader = new WireReader(packed);
        var (rule, isTangled, subject) = (reader.String(), reader.Flag(), ReadTexts(ref reader));
        var ring = reader.Flag() ? ReadRing(ref reader) : null;
        Head = new FraudResult(id, rule, ResultStatus.Raised, subject, [], ring) { IsTangled = isTangled };
        ProofLength = reader.Count();
        (EarliestTime, _checksum) = ProofLength > 0 ? (reader.Word(), reader.Word()) : ((long?)null, 0L);
        _ids = reader.Rest.ToArray();
    }

    /// <summary>The message without its transfers.</summary>
    public FraudResult Head { get; }

    public int ProofLength { get; }

    /// <inheritdoc cref="FraudResult.EarliestTime"/>
    public long? EarliestTime { get; }

    private static WireWriter Scratch => (_scratch ??= new WireWriter()).Clear();

    /// <summary>Writes all but its id and its status.</summary>
    public static byte[] Pack(FraudResult result)
    {
        var checksum = ChecksumOf(result.Transfers);
        var writer = Scratch.Text(result.Rule).Flag(result.IsTangled);
        WriteTexts(writer, result.Subject);
        writer.Flag(result.Ring is not null);
        if (result.Ring is { } ring)
        {
            WriteRing(writer, ring);
        }

        writer.Number(result.Transfers.Count);
        if (result.EarliestTime is { } earliest)
        {
            writer.Word(earliest).Word(checksum);
        }

        Span<byte> uuid = stackalloc byte[PackedUuid.PackedBytes];
        foreach (var transfer in result.Transfers)
        {
            var id = Encoding.UTF8.GetBytes(transfer.Id);
            _ = PackedUuid.TryPack(id, uuid) ? writer.Number(UuidMark).Raw(uuid) : writer.Number(id.Length + 1).Raw(id);
        }

        return writer.Written.ToArray();
    }

    /// <summary>Adds an event with nothing but an id for each transfer of the proof that the ledger lacks.</summary>
    public void ListMissing(PaymentLedger ledger, EventBatch ids)
    {
        Span<byte> buffer = stackalloc byte[PackedUuid.TextBytes];
        scoped var reader = new WireReader(_ids);
        while (reader.HasMore)
        {
            var id = ReadId(ref reader, buffer);
            if (ledger.FindTransfer(id) < 0)
            {
                ids.Add(new LedgerEvent { Id = ids.AddText(id) });
            }
        }
    }

    /// <param name="ledger">Where to look.</param>
    /// <param name="likely">A proof that is most often the same, which then spares the lookups.</param>
    /// <returns>Null unless every transfer is there as it was published, and rules can see it.</returns>
    public int[]? FindProof(PaymentLedger ledger, ReadOnlySpan<int> likely)
    {
        foreach (var transfer in likely)
        {
            ledger.Transfers.PrefetchRecord(transfer);
            ledger.Transfers.PrefetchId(transfer);
        }

        Span<byte> buffer = stackalloc byte[PackedUuid.TextBytes];
        Span<byte> own = stackalloc byte[PackedUuid.TextBytes];
        var proof = new int[ProofLength];
        scoped var reader = new WireReader(_ids);
        for (var i = 0; i < proof.Length; i++)
        {
            var id = ReadId(ref reader, buffer);
            var isLikely = i < likely.Length && ledger.Transfers.IdOf(likely[i], own).SequenceEqual(id);
            proof[i] = isLikely ? likely[i] : ledger.FindTransfer(id);
            if (proof[i] < 0 || !ledger.IsVisible(proof[i]))
            {
                return null;
            }

            ledger.Accounts.PrefetchName(ledger.Transfers[proof[i]].From);
            ledger.Accounts.PrefetchName(ledger.Transfers[proof[i]].To);
        }

        return proof.Length == 0 || ChecksumOf(ledger, proof) == _checksum ? proof : null;
    }

    private static ReadOnlySpan<byte> ReadId(scoped ref WireReader reader, Span<byte> buffer)
    {
        var length = reader.Count();
        return length == UuidMark
            ? PackedUuid.Unpack(reader.Raw(PackedUuid.PackedBytes), buffer)
            : reader.Raw(length - 1);
    }

    // Of two copies of one event, either may have come first, and they may spell the amount differently.
    private static long ChecksumOf(IReadOnlyList<TransferDetails> transfers)
    {
        var writer = Scratch;
        foreach (var transfer in transfers)
        {
            writer.Text(transfer.From).Text(transfer.To).Text(transfer.Currency ?? "").Word(transfer.Time)
                .Text(ExactAmount.WithoutSpareZeros(Encoding.UTF8.GetBytes(transfer.Amount)));
        }

        return (long)XxHash3.HashToUInt64(writer.Written);
    }

    private static long ChecksumOf(PaymentLedger ledger, int[] proof)
    {
        var writer = Scratch;
        Span<byte> buffer = stackalloc byte[PackedAmount.TextBytes];
        foreach (var transfer in proof)
        {
            ref readonly var record = ref ledger.Transfers[transfer];
            writer.Text(ledger.Accounts[record.From]).Text(ledger.Accounts[record.To])
                .Text(ledger.CurrencyOf(transfer)).Word(record.Time)
                .Text(ExactAmount.WithoutSpareZeros(ledger.Transfers.AmountText(record.Amount, buffer)));
        }

        return (long)XxHash3.HashToUInt64(writer.Written);
    }

    private static void WriteRing(WireWriter writer, RingSummary ring)
    {
        writer.Number(ring.TransferCount).Number(ring.Totals.Count);
        foreach (var total in ring.Totals)
        {
            writer.Flag(total.Currency is not null).Text(total.Currency ?? "").Text(total.Amount);
        }

        WriteTexts(writer, ring.Results);
        WriteTexts(writer, ring.Flagged);
    }

    private static RingSummary ReadRing(ref WireReader reader)
    {
        var (transfers, totals) = (reader.Number(), new CurrencyTotal[reader.Count()]);
        for (var i = 0; i < totals.Length; i++)
        {
            var (hasCurrency, currency) = (reader.Flag(), reader.String());
            totals[i] = new CurrencyTotal(hasCurrency ? currency : null, reader.String());
        }

        return new RingSummary(transfers, totals, ReadTexts(ref reader), ReadTexts(ref reader));
    }

    private static void WriteTexts(WireWriter writer, IReadOnlyList<string> texts)
    {
        writer.Number(texts.Count);
        foreach (var text in texts)
        {
            writer.Text(text);
        }
    }

    private static string[] ReadTexts(ref WireReader reader)
    {
        var texts = new string[reader.Count()];
        for (var i = 0; i < texts.Length; i++)
        {
            texts[i] = reader.String();
        }

        return texts;
    }
}
