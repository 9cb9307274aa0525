using LHGstore.Analytics.Fraud;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Pipeline;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Http;

/// <summary>No transfers means that no chain was found; <c>WasCut</c>, that there may be one all the same.</summary>
internal sealed record PathAnswer(IReadOnlyList<TransferDetails> Transfers, bool WasCut, int? Partition);

/// <summary>
/// The API's reads of the graph. Each runs between two batches while ingestion waits, so each does little there.
/// </summary>
internal sealed class GraphQueries(IWorkerView worker, WorkerSettings settings)
{
    public const int ResultCursorLength = 2;

    private const int PathBudget = 20_000;

    /// <summary>
    /// Newest first. Only copying references and describing one page hold up the pipeline; choosing the page does not.
    /// </summary>
    public async Task<(List<FraudResult> Items, long[]? Next)> ResultsAsync(
        string? rule, int? partition, long[]? cursor, int limit, CancellationToken cancellation)
    {
        var books = await QueryAsync(
            partition,
            shards => shards.ConvertAll(shard => (shard.Partition, All: shard.Detector.Book.All.ToArray())),
            cancellation);
        var before = cursor is null ? (long.MaxValue, 0) : (cursor[0], cursor[1]);
        var chosen = books
            .SelectMany(book => book.All,
                (book, result) => (Result: result, Place: (result.Sequence, Partition: (long)(book.Partition ?? 0))))
            .Where(each => (rule is null || each.Result.Rule == rule) && each.Place.CompareTo(before) < 0)
            .OrderByDescending(each => each.Place)
            .Take(limit + 1)
            .ToList();

        var items = await QueryAsync(
            partition,
            shards => chosen.Take(limit).Select(each => Describe(shards, each.Result.Id)).OfType<FraudResult>().ToList(),
            cancellation);
        return (items, chosen.Count > limit ? [chosen[limit - 1].Place.Sequence, chosen[limit - 1].Place.Partition] : null);
    }

    public Task<FraudResult?> ResultAsync(string id, CancellationToken cancellation) =>
        QueryAsync(ResultId.PartitionOf(id), shards => Describe(shards, id), cancellation);

    /// <summary>From the first shard that knows the account.</summary>
    public Task<(AccountPage? Page, int? Partition)> AccountAsync(
        string account, int? partition, long[]? cursor, int limit, CancellationToken cancellation) => QueryAsync(
        partition,
        shards => shards
            .Select(shard => (Page: AccountPage.Read(shard.Detector.Ledger, account, cursor, limit), shard.Partition))
            .FirstOrDefault(found => found.Page is not null),
        cancellation);

    /// <summary>From the first shard that knows both accounts; null where none does.</summary>
    public Task<PathAnswer?> PathAsync(string from, string to, int maxHops, int? partition, CancellationToken cancellation) =>
        QueryAsync(
            partition,
            shards => shards.Select(shard => FindPath(shard, from, to, maxHops)).FirstOrDefault(path => path is not null),
            cancellation);

    private static FraudResult? Describe(List<Shard> shards, string id) =>
        shards.Select(shard => shard.Detector.Book.Describe(id)).FirstOrDefault(result => result is not null);

    private PathAnswer? FindPath(Shard shard, string from, string to, int maxHops)
    {
        var ledger = shard.Detector.Ledger;
        var (source, target) = (ledger.FindAccount(from), ledger.FindAccount(to));
        if (source < 0 || target < 0)
        {
            return null;
        }

        // Nothing arrives or is cancelled during a query, so its cut needs no record of either.
        var now = ledger.Now();
        var search = new TimeRespectingSearch(now, maxHops, settings.Rules.Path.MaxCounterparties, PathBudget);
        var chain = search.From(source).FirstOrDefault(arrival => arrival?.Account == target)?.Chain() ?? [];
        return new PathAnswer(Array.ConvertAll(chain, ledger.Describe), search.WasCut, shard.Partition);
    }

    private Task<T> QueryAsync<T>(int? partition, Func<List<Shard>, T> query, CancellationToken cancellation) =>
        worker.QueryAsync(held => query(Choose(held, partition)), cancellation);

    private List<Shard> Choose(IReadOnlyList<Shard> held, int? partition)
    {
        var shards = held.Where(shard => partition is null || shard.Partition == partition).OrderBy(shard => shard.Partition);
        return shards.Any() ? [.. shards] : throw NotHeld(partition);
    }

    private ApiException NotHeld(int? partition)
    {
        var status = worker.Status;
        if (partition is not null && settings.Store.Scope == StoreScope.Topic)
        {
            return new ApiException(404, "There is one graph, and no partitions, under Store:Scope=topic.");
        }

        if (partition is not { } number || status.Shards.Any(shard => shard.Partition == number))
        {
            return new ApiException(
                503, $"This member holds no such graph yet: {status.NotReady ?? "it has been assigned none"}.");
        }

        var owner = status.Owners.GetValueOrDefault(number) is { } last && last != status.Member ? last : null;
        return new ApiException(421, $"Partition {number} is held by {owner ?? "no known member"}.") { Owner = owner };
    }
}
