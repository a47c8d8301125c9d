<PAMDataset><PAMRasterBand band="1"><NoDataValue>1</NoDataValue></PAMRasterBand><PAMRasterBand band="2"><NoDataValue>1</NoDataValue></PAMRasterBand></PAMDataset>
